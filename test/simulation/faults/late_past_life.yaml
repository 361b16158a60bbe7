# A frame from before a restart arrives after those of the new life.
seed: 3263
robots: 6
problem: {kind: huber, points: 80, split: by_label}
manager: true
rates: {robot_4: 9.571}
skip: 0
radio:
  loss: 0.56
  burst: 1
  delay: 0.954
  duplicate: 0
  frame: 1200
  neighbours: 7
  range: 4.8
  ranges: {robot_0: 9.8, robot_1: 4.2}
forget_after: 13.4
stop: {seconds: 967}
motion: {speed: 3.083}
events:
- {at: 0.2, crash: robot_3}
- {at: 0.57, start: robot_3}
- {at: 2.31, crash: robot_4}
