# Robots map a field, such as temperature, from noisy readings along their paths.
version: 1
robots: 6
problem: {kind: least_squares, features: rbf, grid: 6, ridge: 0.01}
samples: {field: hills, noise: 0.05, until: 10, window: 500}    # each keeps its newest 500 rows
motion: {kind: waypoints, arena: [10, 10], speed: 1.5}
radio: {range: 6}
