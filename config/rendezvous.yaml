# Robots agree where to form a circle, so that together they travel least.
# To drive them there, add: --set motion.engine=pybullet --set drive.kind=goal
version: 1
robots: 5
problem: {kind: rendezvous, formation: 1.0}     # metres between neighbours on the circle
motion: {kind: still, arena: [6, 6]}
radio: {range: 5}
