# Example: the CDF of the users' rates, for the systems of arXiv 2412.02376.
title: The users' rates under zero forcing
metric: rate
x: percentile
parameters:
  percentile: 1:99
  report: each            # every user counts, and not the sum
  P_t_dbm: 20
  users: 4
  guides: 4
  access: zf
curves:
  - {M: overhead, label: Pinching}
  - {M: array, label: Conventional}
