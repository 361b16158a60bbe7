# A robot that kept still alone must not count that towards `converged`.
seed: 2022
robots: 3
problem:
  kind: ../../../benchmarks/drawn_costs.py:flat
  options: {seed: 2022, robots: 3, size: 5}
manager: false
rates: {}
skip: 0
radio: {loss: 0.56, burst: 4.612, delay: 0.057, duplicate: 0, frame: 1200, neighbours: 3}
forget_after: 2.6
stop: {seconds: 570}
motion: still
network:
  kind: edges
  directed: true
  balance: true
  edges:
  - [0, 1]
  - [1, 2]
  - [2, 0]
events:
- {at: 3.08, crash: robot_1}
- {at: 3.11, start: robot_1}
