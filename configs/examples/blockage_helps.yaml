# Example: blockage removes more interference than signal, as in arXiv 2503.08554.
title: Blockage that removes interference
metric: rate
x: P_t_dbm
parameters:
  P_t_dbm: -10:5:30
  D_x: 40
  users: 5
  guides: users
  areas: strips
  access: direct
  M: overhead
  alpha_db_per_m: 0.08
curves:
  - {blockage_per_m: [0, 0.1, 0.2]}
  - {M: array, blockage_per_m: 0.1}
