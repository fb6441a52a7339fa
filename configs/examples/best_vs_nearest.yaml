# Example: serving a user from the best antenna, or simply from the nearest.
title: Best and nearest antenna
metric: pde
x: M
parameters:
  M: 2:20
  selection: [best, nearest]
  D_x: 30
  alpha: 0.1              # the two differ only because the waveguide loses power
