# Example: a first outage sweep to copy and edit.
title: Outage in a 20 m by 8 m room
metric: outage            # or rate, or pde
x: gamma_t_db             # the parameter on the horizontal axis
parameters:
  gamma_t_db: 90:0.1:106  # FROM:STEP:TO, as in MATLAB
  M: [1, 2, 4]            # a list gives one curve for each value
  D_x: 20                 # m, along the waveguide
  D_y: 8                  # m, across it
