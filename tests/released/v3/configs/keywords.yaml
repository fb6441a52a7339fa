metric: rate
x: percentile
parameters: {percentile: [0, 50, 100], min_spacing: [0.02, 0], users: 2, guides: 2, access: zf}
curves:
  - {M: overhead}
  - {scheme: spaced, output: [rate, gain]}
monte_carlo: {samples: 200}
figure: {formats: tex}
