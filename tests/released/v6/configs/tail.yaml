metric: rate
x: h
parameters: {h: [2, 3], users: 2, percentile: 0.1}
monte_carlo: {samples: 40}
figure: {formats: tex}
