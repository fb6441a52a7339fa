subfigures:
  - power.yaml
  - {config: mixed.yaml, bars: 10}
figure: {formats: tex}
