# Example: outage under blockage as the room grows, in the setting of arXiv 2503.08554.
title: Outage under blockage
metric: outage
x: D_x
parameters:
  D_x: 5:2:25
  D_y: 5
  P_t_dbm: 10
  rate_thr: 5
  blockage_per_m: 0.1
curves:
  - {label: Pinching, M: overhead, alpha_db_per_m: 0.08, table: pinching}
  - {label: Conventional, M: 1, alpha: 0, table: conventional}
figure:
  y_scale: linear
