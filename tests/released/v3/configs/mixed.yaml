metric: rate
x: gamma_t_db
parameters: {gamma_t_db: [90, 100], users: 2, guides: 2, M: 3, power_control: [true, false]}
curves:
  - {scheme: steered, access: mrt, search_step: 0.1, report: worst}
  - {scheme: faded, percentile: 150}
  - {access: [tdma, zf, mmse_sic], blockage_per_m: 0.1}
  - {access: noma, guides: 1, selection: nearest, blockage_per_m: 0.1}
  - {M: array, access: [tdma, mrc], blockage_per_m: 0.1}
monte_carlo: {samples: 200}
figure: {formats: tex}
