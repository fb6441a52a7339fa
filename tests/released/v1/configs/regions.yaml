metric: regions
parameters: {M: 2, alpha: 0}
figure: {formats: tex}
