# Example: the question of arXiv 2512.18761, for several users.
title: Antennas needed for several users
metric: antennas
target: {rate: 4}
x: users
parameters:
  users: 1:5
  guides: users
  areas: strips
  access: [zf, mmse]
  selection: nearest
  report: worst
  D_x: 30
  P_t_dbm: 10
