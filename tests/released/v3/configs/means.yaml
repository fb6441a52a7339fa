metric: mean
x: P_t_dbm
parameters: {P_t_dbm: [0, 10], users: 2, guides: 2, access: mmse, scheme: spaced, output: gain}
monte_carlo: {samples: 200}
figure: {formats: tex}
