# Example: the SNR over the floor, and where users are in outage.
title: Coverage with four antennas
metric: coverage
parameters:
  M: 4
  D_x: 30
  gamma_t_db: 99
  feed: [end, centre]
