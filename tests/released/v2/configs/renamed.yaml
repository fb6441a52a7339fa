metric: rate
x: gamma_t_db
parameters: {gamma_t_db: [95, 100], M: 4}
curves: [{M: 2}, {h: 5}, {h: 4, M: 3}]
monte_carlo: {samples: 2000}
figure: {formats: [tex]}
