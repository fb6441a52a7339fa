# Example: a conventional antenna against two-state and continuous systems.
title: Conventional and pinching antennas
metric: rate
x: P_t_dbm
parameters:
  P_t_dbm: 0:20
  noise_dbm: -90
  D_x: 40
  alpha_db_per_m: 0.08
curves:
  # One antenna stands at the room's centre; without a waveguide it has no loss.
  - {label: Conventional, M: 1, alpha_db_per_m: 0, table: conventional}
  - {label: "Two-state, $M = 4$", M: 4, table: two_state}
  - {label: Continuous, M: continuous, table: continuous}
figure:
  y_limits: [0, 12]
