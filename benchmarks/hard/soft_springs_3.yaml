# Costs that are flat in some directions, so a force with no spring could carry a robot far.
seed: 5064
robots: 8
problem:
  kind: ../drawn_costs.py:flat
  options: {seed: 5064, robots: 8, size: 10}
manager: false
rates: {robot_7: 12.26}
skip: 0
radio:
  loss: 0
  burst: 11.278
  delay: 0
  duplicate: 0.081
  frame: 200
  neighbours: 3
  range: 7.5
  ranges: {robot_0: 4.3, robot_1: 3.6, robot_2: 6.6}
forget_after: 56.5
stop: {seconds: 1700}
motion: {speed: 0.405}
events:
- {at: 0.02, crash: robot_6}
- {at: 2.94, start: robot_6}
