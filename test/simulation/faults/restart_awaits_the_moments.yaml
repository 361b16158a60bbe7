# The model comes to rest while a restarted robot has yet to pool its inputs' spread again.
seed: 26177
robots: 7
problem: {kind: huber, points: 80, split: by_label, standardize: true}
manager: true
rates: {}
skip: 0
radio: {loss: 0, burst: 8.895, delay: 0.025, duplicate: 0.27, frame: 1200, neighbours: 7}
forget_after: 4.0
stop: {seconds: 666}
motion: still
network:
  kind: edges
  directed: true
  balance: true
  edges:
  - [0, 1]
  - [0, 4]
  - [1, 2]
  - [2, 0]
  - [2, 6]
  - [3, 0]
  - [3, 1]
  - [3, 2]
  - [3, 4]
  - [4, 0]
  - [4, 3]
  - [4, 5]
  - [4, 6]
  - [5, 4]
  - [6, 0]
  - [6, 4]
events:
- {at: 1.05, crash: robot_1}
- {at: 3.13, start: robot_1}
- {at: 1.7, crash: robot_3}
- {at: 3.83, start: robot_3}
