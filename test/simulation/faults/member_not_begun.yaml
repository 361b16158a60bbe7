# A restarted robot is a member before it has begun, and must hold back `converged`.
seed: 4220
robots: 6
problem: {kind: svm, points: 80, split: even}
manager: true
rates: {robot_1: 31.479, robot_3: 6.807}
skip: 0.339
radio: {loss: 0.26, burst: 10.579, delay: 0.025, duplicate: 0.079, frame: 200, neighbours: 7}
forget_after: 33.3
stop: {seconds: 2623}
motion: still
network:
  kind: edges
  directed: true
  balance: true
  edges:
  - [0, 1]
  - [0, 5]
  - [1, 0]
  - [1, 2]
  - [2, 1]
  - [2, 3]
  - [3, 2]
  - [3, 4]
  - [4, 3]
  - [4, 5]
  - [5, 4]
  - [5, 0]
events:
- {at: 0.49, crash: robot_4}
- {at: 1.96, crash: robot_3}
- {at: 2.82, start: robot_3}
