# Example: what moving the antennas gains over even spacing.
title: Uniform and optimised placement
metric: pde
x: M
parameters:
  M: 1:8
  placement: [uniform, optimised]  # data.csv lists the positions found
  D_x: 30
  alpha: 0.1
