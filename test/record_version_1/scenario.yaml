# dgt_swarm resolved scenario
version: 1
swarm: swarm
seed: 0
rate: 2.0
rates: {}
skip: 0.0
robots: [robot_0, robot_1, robot_2]
problem:
  kind: svm
  data: null
  label: null
  positive: null
  columns: null
  inputs: null
  header: null
  split: null
  holdout: 0.0
  test: null
  points: 50
  scale: 1.0
  features: rbf
  grid: 2
  bounds: null
  width: 1.0
  C: 10.0
  mu: 3.0
  ridge: 1.0
  delta: 1.0
  offsets: {}
  formation: 0.0
  options: {}
samples: {window: null, state: null, field: spill, period: 0.5, until: 2.0, noise: 0.05}
method: {kind: auto, alpha: null, eta: null}
network:
  kind: range
  hops: 2
  radius: null
  edges: []
  file: null
  directed: false
  graphs: []
  weights: metropolis
  a_weights: null
  balance: false
  period: 10
  redraw: null
  failure: 0.0
  remove: []
manager: true
radio:
  range: 6.0
  ranges: {}
  loss: 0.0
  losses: {}
  burst: 1.0
  fade: 0.0
  delay: 0.0
  duplicate: 0.0
motion:
  kind: waypoints
  engine: none
  arena: [10.0, 10.0]
  speed: 1.5
  start: {}
  paths: null
  frame: map
  message: Odometry
  messages: {}
  topic: null
  topics: {}
  relative: false
  origin: null
  stale_after: 1.0
drive:
  kind: none
  base: differential
  message: Twist
  topic: cmd_vel
  topics: {}
  frame: base_link
  rate: 20.0
  speed: 0.2
  acceleration: 0.5
  turn_rate: 1.5
  turn_acceleration: 3.0
  clearance: 0.4
  tolerance: 0.03
  waypoints: {}
gazebo: {model: null, step: 0.005, speedup: 1.0}
events:
- {at: 1.5, crash: robot_2, start: null, partition: null, heal: false, park: false}
forget_after: 60.0
stop: {tolerance: 1.0e-06, seconds: 2.0, after: 0.0}
ros: {domain: null, discovery: localhost, sim_time: false, processes: null}
