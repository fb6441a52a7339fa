# Figure 4: ergodic rate over the transmit SNR.
title: Ergodic rate
metric: rate
x: gamma_t_db
panels: D_x
parameters:
  P_t_mw: {from: 1, to: 100}  # the paper's grid: 90 to 110 dB, even in power
  D_x: [10, 30]
  M: [1, 2, 10]
tables: Fig2_{D_x}_{M}
curves: [{marker: triangle}]
figure:
  y_limits: [0, 12]
