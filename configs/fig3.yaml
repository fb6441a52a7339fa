# Figure 3: outage over the transmit SNR.
title: Outage probability
metric: outage
x: gamma_t_db
panels: D_x
tables: Fig1_{D_x}_{M}
# The paper's LaTeX places markers by row, so each curve starts with the paper's grid, which is
# even in power from 1 mW (90 dB). It then goes on to the end of the axis, for other rooms.
curves:
  - {D_x: 10, M: 1, P_t_mw: [1:0.01:10.44, 10.5:0.5:100], marker: triangle}
  - {D_x: 10, M: 2, P_t_mw: [1:0.1:8.1, 8.5:0.5:100], marker: triangle}
  - {D_x: 10, M: 10, P_t_mw: [1:0.02:7.6, 8:0.5:100], marker: triangle}
  - {D_x: 30, M: 1, P_t_mw: [1:0.04:75.56, 76:0.5:100], marker: triangle, table: Fig1_30_1_reduced}
  - {D_x: 30, M: 2, P_t_mw: [1:0.04:38.32, 38.5:0.5:100], marker: triangle, table: Fig1_30_2_reduced}
  - {D_x: 30, M: 10, P_t_mw: [1:0.02:20.78, 21:0.5:100], marker: triangle, table: Fig1_30_10_reduced}
figure:
  x_limits: [90, 110]
  y_limits: [1e-5, 1]
