# Only one robot knows that a closed link lacks its opposite force.
seed: 5125
robots: 4
problem: {kind: svm, points: 80, split: even}
manager: false
rates: {robot_1: 4.895}
skip: 0
radio:
  loss: 0
  burst: 3.709
  delay: 0
  duplicate: 0
  frame: 1200
  neighbours: 3
  range: 5.7
  ranges: {robot_0: 6.6}
forget_after: 24.2
stop: {seconds: 1800}
motion: {speed: 4.623}
events:
- {at: 0.26, crash: robot_1}
- {at: 2.54, start: robot_1}
- {at: 1.65, crash: robot_2}
- {at: 2.78, start: robot_2}
