# Figure 3: outage over the transmit SNR.
title: Outage probability
metric: outage
x: gamma_t_db
panels: D_x
tables: Fig1_{D_x}_{M}
# The paper's LaTeX places markers by row, so each curve keeps the paper's grid:
# even in power from 1 mW (90 dB), up to the first row where analytic outage is zero.
curves:
  - {D_x: 10, M: 1, P_t_mw: 1:0.01:10.44, marker: triangle}
  - {D_x: 10, M: 2, P_t_mw: 1:0.1:8.1, marker: triangle}
  - {D_x: 10, M: 10, P_t_mw: 1:0.02:7.6, marker: triangle}
  - {D_x: 30, M: 1, P_t_mw: 1:0.04:75.56, marker: triangle, table: Fig1_30_1_reduced}
  - {D_x: 30, M: 2, P_t_mw: 1:0.04:38.32, marker: triangle, table: Fig1_30_2_reduced}
  - {D_x: 30, M: 10, P_t_mw: 1:0.02:20.78, marker: triangle, table: Fig1_30_10_reduced}
figure:
  x_limits: [90, 110]
  y_limits: [1e-5, 1]
