# The only way to a member is a robot that restarts, so the others must doubt that member.
seed: 26445
robots: 4
problem:
  kind: ../../../benchmarks/drawn_costs.py:flat
  options: {seed: 26445, robots: 4, size: 6}
manager: false
rates: {robot_0: 6.196, robot_2: 35.753}
skip: 0
radio:
  loss: 0.38
  burst: 1
  delay: 0.032
  duplicate: 0
  frame: 1200
  neighbours: 3
  budget: 93.83
  range: 5.0
  ranges: {robot_0: 8.4}
forget_after: 31.3
stop: {seconds: 987}
motion: {speed: 0.667}
events:
- {at: 0.26, crash: robot_1}
- {at: 0.37, crash: robot_2}
- {at: 2.92, start: robot_2}
