metric: rate
x: alpha
parameters:
  alpha: {from: 0.01, to: 1, points: 3, spacing: log}
  P_t_mw: 5
curves:
  - {positions: [1, 4, 9], selection: nearest, label: Nearest, table: near}
  - {M: continuous}
  - {M: 2, placement: optimised}
monte_carlo: {sampler: sobol, samples: 4096, rel_error: 0.001, max_samples: 1e5}
figure: {formats: [pdf, tex]}
