# Six wheeled robots share out five stations, and map a field on their way. One dies, and the
# stations are covered again. Needs pybullet; without it the wheels are ideal.
version: 1
robots: [ada, bo, cy, di, ed, flo]
rate: 20
problem: {kind: least_squares, features: rbf, grid: 4, ridge: 0.1}
samples: {field: hills, period: 0.3, until: 14}
motion:
  engine: pybullet
  arena: [6, 5]
  start:
    ada: [0.5, 0.5, 1.2]
    bo: [1.3, 0.5, 1.2]
    cy: [2.1, 0.5, 1.2]
    di: [2.9, 0.5, 1.2]
    ed: [3.7, 0.5, 1.2]
    flo: [4.5, 0.5, 1.2]
drive:
  kind: places
  places: [[3, 3.4], [1, 4.3], [5.2, 4.3], [5.4, 2], [0.8, 2.2]]
  speed: 0.5
radio: {range: 4}
forget_after: 3
events: [{at: 4.5, crash: di}]
