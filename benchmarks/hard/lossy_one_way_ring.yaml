# A one-way ring that loses two thirds of its frames, in long bursts.
seed: 5346
robots: 9
problem:
  kind: ../drawn_costs.py:flat
  options: {seed: 5346, robots: 9, size: 11}
manager: false
rates: {}
skip: 0
radio: {loss: 0.67, burst: 50.711, delay: 0.182, duplicate: 0, frame: 200, neighbours: 3}
forget_after: 19.5
stop: {seconds: 1701}
motion: still
network:
  kind: edges
  directed: true
  balance: true
  edges:
  - [0, 1]
  - [1, 2]
  - [2, 3]
  - [3, 4]
  - [4, 5]
  - [5, 6]
  - [6, 7]
  - [7, 8]
  - [8, 0]
events: []
