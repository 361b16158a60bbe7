# Robots start with no data, and learn the edge of a spill from samples along their paths.
version: 1
robots: 6
problem: {kind: svm, features: rbf, grid: 5, C: 10}
samples: {field: spill, period: 0.2, until: 10}     # the sensor stops after 10 s, so the run can end
motion: {kind: waypoints, arena: [10, 10], speed: 1.5}
radio: {range: 6}
