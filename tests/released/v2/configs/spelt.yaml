metric: rate
x: gamma_t_db
parameters: {gamma_t_db: [95, 100], scheme: spelt, Users: [0.5, 2], guide_spacing: 40}
monte_carlo: {samples: 2000}
figure: {formats: [tex]}
