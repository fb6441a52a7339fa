# Example: the power that a rate needs, with the best linear precoder.
title: The minimum power for a target rate
metric: power
x: rate_thr
parameters: {rate_thr: 1:2:7, D_x: 20, users: 3, guides: 4, access: mmse}
curves:
  - {M: array, label: Conventional}
  - {M: 4, label: Best of 4 fixed}
  - {M: 2, placement: searched, label: 2 searched}
monte_carlo: {samples: 128}
figure: {y_limits: [-20, 25]}
