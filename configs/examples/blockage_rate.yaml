# Example: rate with and without blockage, in the setting of arXiv 2503.08554.
title: Rate under blockage
metric: rate
x: P_t_dbm
parameters:
  P_t_dbm: 10:2:30
  D_x: 40
  D_y: 10
  blockage_per_m: [0, 0.1]
curves:
  - {label: Pinching, M: overhead, alpha_db_per_m: 0.08, table: pinching}
  - {label: Conventional, M: 1, alpha: 0, table: conventional}
