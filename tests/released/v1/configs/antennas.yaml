metric: antennas
target: {rate: 6.9}
x: γ_t
parameters: {γ_t: [90, 96, 98]}
figure: {formats: tex}
