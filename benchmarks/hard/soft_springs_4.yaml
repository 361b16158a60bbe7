# Costs that are flat in some directions, so a force with no spring could carry a robot far.
seed: 5136
robots: 7
problem:
  kind: ../drawn_costs.py:flat
  options: {seed: 5136, robots: 7, size: 9}
manager: false
rates: {}
skip: 0
radio: {loss: 0.22, burst: 1, delay: 0.163, duplicate: 0, frame: 1200, neighbours: 3}
forget_after: 2
stop: {seconds: 505}
motion: still
network:
  kind: edges
  directed: true
  balance: true
  edges:
  - [0, 1]
  - [0, 6]
  - [1, 0]
  - [1, 2]
  - [2, 1]
  - [2, 3]
  - [3, 2]
  - [3, 4]
  - [4, 3]
  - [4, 5]
  - [5, 4]
  - [5, 6]
  - [6, 5]
  - [6, 0]
events:
- {at: 1.15, crash: robot_2}
- {at: 2.01, start: robot_2}
- {at: 0.66, crash: robot_3}
- at: 0.64
  partition: [robot_1, robot_5, robot_4, robot_2, robot_6, robot_3]
- {at: 3.48, heal: true}
