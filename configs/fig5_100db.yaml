# Figure 5 at 100 dB, where the paper's text and axes fit the model.
title: PDE versus the number of antennas
metric: pde
x: M
parameters:
  M: {from: 1, to: 10}
  D_x: [10, 20, 30]
  alpha: 0.05
  gamma_t_db: 100
tables: Fig3_{D_x}_{alpha}
curves: [{marker: triangle}]
figure:
  y_limits: [0.7, 1]
