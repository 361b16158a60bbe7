# Costs that are flat in some directions, so a force with no spring could carry a robot far.
seed: 6153
robots: 8
problem:
  kind: ../drawn_costs.py:sparse
  options: {seed: 6153, robots: 8, size: 130}
manager: true
rates: {robot_6: 23.502, robot_7: 18.872}
skip: 0.318
radio:
  loss: 0.47
  burst: 24.236
  delay: 0.032
  duplicate: 0
  frame: 1200
  neighbours: 3
  range: 4.9
  ranges: {}
forget_after: 40.7
stop: {seconds: 2075}
motion: {speed: 0.961}
events:
- {at: 2.54, crash: robot_2}
- {at: 1.21, crash: robot_5}
- {at: 1.72, start: robot_5}
- at: 1.6
  partition: [robot_0, robot_2, robot_5, robot_3, robot_4, robot_6, robot_1]
- {at: 3.57, heal: true}
