# Figure 1: the system, with its feed, waveguide, antennas and user.
title: A two-state pinching-antenna system
metric: schematic
parameters:
  M: 3
  D_x: 30
