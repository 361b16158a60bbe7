# Robots hear many, but few hear them, so a long message has one lossy way back.
seed: 26169
robots: 7
problem:
  kind: ../drawn_costs.py:flat
  options: {seed: 26169, robots: 7, size: 130}
manager: true
rates: {}
skip: 0
radio: {loss: 0.34, burst: 1, delay: 0, duplicate: 0, frame: 200, neighbours: 3}
forget_after: 2
stop: {seconds: 472}
motion: still
network:
  kind: edges
  directed: true
  balance: true
  edges:
  - [0, 3]
  - [0, 6]
  - [1, 0]
  - [1, 2]
  - [1, 6]
  - [2, 3]
  - [2, 4]
  - [2, 5]
  - [2, 6]
  - [3, 4]
  - [4, 0]
  - [4, 1]
  - [4, 3]
  - [4, 6]
  - [5, 0]
  - [5, 6]
  - [6, 1]
  - [6, 2]
  - [6, 4]
  - [6, 5]
events:
- {at: 0.25, crash: robot_1}
- {at: 1.54, start: robot_4}
