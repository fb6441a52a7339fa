# Example: antennas needed for the feeds of arXiv 2512.18761, 2512.12619 and 2603.05251.
title: Antennas needed for each feed
metric: antennas
target: {rate: 6.5}  # not PDE, whose benchmark would change with the feed
x: D_x
parameters:
  D_x: 10:1:60
  feed: [end, centre, both]
  gamma_t_db: 100
