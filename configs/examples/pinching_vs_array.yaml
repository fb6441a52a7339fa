# Example: pinching antennas against an array under zero forcing, as in arXiv 2412.02376.
title: Pinching antennas against an array
metric: rate
x: P_t_dbm
parameters: {P_t_dbm: 0:5:30, D_x: 40, users: 4, guides: users, areas: strips, access: zf}
curves:
  - {M: overhead, label: Pinching}
  - {M: array, label: Conventional}
