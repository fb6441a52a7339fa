metric: outage
x: gamma_t_db
parameters: {gamma_t_db: [95, 100], M: 2, users: [2, 5]}
curves:
  - {label: Built in}
  - {scheme: crowded}
monte_carlo: {samples: 2000}
figure: {formats: [tex]}
