metric: rate
x: users
parameters: {users: [0.5, 3, 100], guides: [1, 70], M: 2}
curves:
  - {scheme: crowded, shares: [0.25, 4], drop: 0.2}
  - {scheme: crowded, shares: 0.01*users, table: linked}
monte_carlo: {samples: 2000}
figure: {formats: [tex]}
