metric: rate
x: P_t_dbm
parameters: {P_t_dbm: [0, 10], users: 2, search_step: 0.5}
curves:
  - {scheme: above, label: Above}
  - {placement: searched, label: Searched}
figure: {formats: tex}
