metric: antennas
target: {rate: 6}
x: h
parameters: {h: 3, placement: searched, search_step: 0.05}
figure: {formats: tex}
