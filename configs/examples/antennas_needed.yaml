# Example: how many antennas a room needs, against its length.
title: Antennas needed as the room grows
metric: antennas
target: {pde: 0.95}       # or {rate: 7}, or {outage: 0.01}
x: D_x
parameters:
  D_x: 5:0.5:60
  gamma_t_db: [90, 100, 110]
