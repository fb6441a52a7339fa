# Example: NOMA against TDMA for a far and a near user, as in arXiv 2412.02376.
title: NOMA against TDMA
metric: rate
x: P_t_dbm
parameters:
  P_t_dbm: 0:5:40
  D_x: 40
  D_y: 40
  users: 2
  areas: [{x: [30, 35], y: [15, 20]}, {x: [5, 10], y: [-2.5, 2.5]}]
  access: [noma, tdma]
curves:
  - {M: overhead, label: Pinching}
  - {M: array, label: Conventional}
