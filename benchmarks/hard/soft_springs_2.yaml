# Costs that are flat in some directions, so a force with no spring could carry a robot far.
seed: 6261
robots: 9
problem:
  kind: ../drawn_costs.py:sparse
  options: {seed: 6261, robots: 9, size: 11}
manager: false
rates: {robot_0: 24.881}
skip: 0.143
radio: {loss: 0.1, burst: 61.107, delay: 0.234, duplicate: 0, frame: 200, neighbours: 3}
forget_after: 46.4
stop: {seconds: 3490}
motion: still
network:
  kind: edges
  directed: true
  balance: true
  edges:
  - [0, 2]
  - [0, 7]
  - [0, 8]
  - [1, 2]
  - [1, 3]
  - [1, 5]
  - [1, 7]
  - [2, 0]
  - [2, 4]
  - [2, 5]
  - [2, 7]
  - [2, 8]
  - [3, 0]
  - [3, 6]
  - [4, 1]
  - [4, 3]
  - [4, 5]
  - [4, 6]
  - [4, 8]
  - [5, 1]
  - [5, 6]
  - [6, 0]
  - [6, 1]
  - [6, 2]
  - [6, 3]
  - [6, 4]
  - [6, 5]
  - [7, 6]
  - [7, 8]
  - [8, 0]
  - [8, 3]
  - [8, 4]
  - [8, 6]
  - [8, 7]
events:
- {at: 2.08, crash: robot_4}
