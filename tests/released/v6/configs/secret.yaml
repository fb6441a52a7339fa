metric: secrecy_outage
x: noise_dbm
parameters: {noise_dbm: [-90, -80]}
monte_carlo: {samples: 40}
figure: {formats: tex}
