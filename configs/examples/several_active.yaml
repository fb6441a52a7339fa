# Example: PDE when several antennas may radiate, in the 30 m room of arXiv 2512.18761.
title: Several antennas at once
metric: pde
x: M
parameters:
  M: 1:10
  max_active: [1, 2, any]
  D_x: 30
monte_carlo: {samples: 5e4}
