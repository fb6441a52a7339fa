metric: rate
x: gamma_t_db
parameters: {gamma_t_db: 90:10:110, M: 3}
curves:
  - {label: No fading}
  - {scheme: faded, shape: [1, 4]}
overlays:
  - {file: theirs.csv, against: rate}
monte_carlo: {samples: 2000}
figure: {formats: [tex]}
