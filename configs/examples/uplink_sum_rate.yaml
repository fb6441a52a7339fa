# Example: the sum rate against M, as in Cheng and Ouyang.
# Their paper is "Optimal Uplink Pinching-Antenna Activation".
title: The uplink's sum rate
metric: rate
x: M
parameters:
  M: [1, 2, 3, 4, 6, 8, 12, 16]
  P_t_dbm: 0
  D_x: 30
  users: 4
  guides: 4
  access: mmse_sic
  shares: full
  alpha_db_per_m: 0.08
  selection: [best, nearest]
monte_carlo: {samples: 2000}
