# The secrecy rate of four waveguides, with and without knowledge of the eavesdropper.
title: Artificial noise against an unknown eavesdropper
metric: secrecy
x: P_t_dbm
parameters: {P_t_dbm: -10:5:30, M: overhead, guides: 4, listeners: 1, D_x: 30}
curves:
  - {label: Known eavesdropper, aim: secrecy}
  - {label: "Unknown, artificial noise", aim: sum_rate, scheme: jamming}
  - {label: "Unknown, no noise", aim: sum_rate}
monte_carlo: {samples: 2000}
