# Costs that are flat in some directions, so a force with no spring could carry a robot far.
seed: 5394
robots: 9
problem:
  kind: ../drawn_costs.py:sparse
  options: {seed: 5394, robots: 9, size: 11}
manager: true
rates: {robot_5: 24.041, robot_8: 6.271}
skip: 0
radio:
  loss: 0
  burst: 72.057
  delay: 0.162
  duplicate: 0.055
  frame: 200
  neighbours: 3
  range: 8.0
  ranges: {}
forget_after: 225.3
stop: {seconds: 14604}
motion: {speed: 1.227}
events:
- {at: 1.84, start: robot_1}
- at: 1.24
  partition: [robot_1, robot_8, robot_5, robot_2, robot_6, robot_0, robot_7]
- {at: 2.11, heal: true}
