metric: schematic
figure: {formats: tex}
