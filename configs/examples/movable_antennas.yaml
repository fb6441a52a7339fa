# Example: fixed antennas, the aligned ones of arXiv 2509.10666, and searched ones.
title: Fixed, aligned and searched antennas
metric: rate
x: M
parameters: {M: [1, 2, 4, 8], P_t_dbm: 10, D_x: 30, users: 4, guides: 4, access: zf}
curves:
  - {placement: searched, label: Searched}
  - {placement: aligned, label: Aligned}
  - {placement: uniform, label: Best fixed antenna}
monte_carlo: {samples: 64}
