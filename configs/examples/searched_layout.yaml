# Example: where the search puts the antennas in one drop.
title: One drop with searched antennas
metric: layout
parameters:
  placement: searched
  M: 4
  P_t_dbm: 10
  D_x: 20
  users: 4
  guides: 4
  access: mmse
  power_control: max_min
