metric: mean
x: h
parameters: {h: [2, 3], guides: 2, listeners: 1, measure: heard}
monte_carlo: {samples: 40}
figure: {formats: tex}
