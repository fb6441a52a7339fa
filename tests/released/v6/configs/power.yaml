metric: power
x: rate_thr
parameters: {rate_thr: [1, 2], users: 3, guides: 4, M: array}
curves: [{access: mmse, label: Optimal}, {access: mrt, label: MRT}]
baseline: Optimal
monte_carlo: {samples: 200}
figure: {formats: tex}
