# Figure 5: PDE over the number of antennas, at the captioned 90 dB.
title: PDE versus the number of antennas
metric: pde
x: M
parameters:
  M: {from: 1, to: 10}
  D_x: [10, 20, 30]
  alpha: 0.05
  gamma_t_db: 90
tables: Fig3_{D_x}_{alpha}
curves: [{marker: triangle}]
figure:
  y_limits: [0.55, 1]  # the paper's axis starts at 0.7, above one of the points
