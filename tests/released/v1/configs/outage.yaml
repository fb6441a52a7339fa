title: Outage at $\gamma_t$
metric: outage
x: gamma_t_db
panels: D_x
tables: T_{D_x}
parameters:
  P_t_dbm: 6:2:12 dBm
  noise_dbm: -90
  M: [2, 10]
  D_x: [10, 30]
  D_y: 8
  h: 2.5
  alpha_db_per_m: 0.2
  gamma_thr_db: 19
  f_c_ghz: 30
  n_eff: 1.5
engines: [analytic, exact, monte_carlo]
monte_carlo: {samples: 2e5, seed: 7}
figure: {x_limits: [96, 102], y_limits: [1e-3, 1], x_scale: linear, y_scale: log, size: [3.5, 5], formats: [tex]}
