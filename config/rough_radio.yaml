# A third of the packets are lost, the rest come late, and one robot crashes and restarts.
version: 1
robots: 6
problem: {kind: svm, split: by_label}       # most robots see only one label
radio: {range: 6, loss: 0.33, delay: 0.06, duplicate: 0.05}
events:
  - {at: 2, crash: robot_0}
  - {at: 5, start: robot_0}
forget_after: 2         # seconds of silence before a robot's data stops counting
