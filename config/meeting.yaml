# Wheeled robots meet where all can go. Each has a zone that it never sends, and the zones move the
# meeting point away from the middle. Needs pybullet; without it the wheels are ideal.
version: 1
robots: [ada, bo, cy, di]
problem:
  kind: rendezvous
  formation: 0.6
  zones:
    ada: {polygon: [[0, 0], [5, 0], [5, 3], [3.5, 3], [0, 1.2]]}
    bo: {centre: [5, 1.5], radius: 1.8}
    cy: {polygon: [[3.6, 0], [6, 0], [6, 5], [3.6, 5]]}
motion:
  engine: pybullet
  arena: [6, 5]
  start: {ada: [0.6, 0.5, 0], bo: [5.4, 0.5, 2], cy: [4.6, 4.4, -1.6], di: [0.8, 4.2, -0.5]}
drive: {kind: goal, speed: 0.5}
radio: {range: 5}
