# Six robots map a spill that none sees whole, while links break, packets drop and one robot dies.
version: 1
robots: [ada, bo, cy, di, ed, flo]
seed: 1667              # draws tours that spread the robots over the arena
rate: 25
problem: {kind: svm, features: rbf, grid: 6, C: 10}
samples: {field: spill, period: 0.2, until: 14}     # each reads only the ground that it crosses
motion: {kind: waypoints, arena: [10, 10], speed: 1.2}
radio: {range: 5, loss: 0.2, burst: 4}            # a fifth is lost, four in a row on average
events:
  - {at: 6, crash: cy}
forget_after: 3         # seconds of silence before a robot's data stops counting
stop: {seconds: 60, unanimous: true}
