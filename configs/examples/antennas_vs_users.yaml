# How many antennas on each guide are enough for K users? The question of arXiv 2512.18761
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
