# Figure 2: the region that each antenna serves, and the paper's rectangles.
title: The region that each antenna serves
metric: regions
parameters:
  M: 5
  D_x: 30
  alpha: 0.05
