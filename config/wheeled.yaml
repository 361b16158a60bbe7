# Five wheeled robots drive through a physics engine while they learn the paper's SVM.
# Needs pybullet; without it the wheels are ideal. Also the default of gazebo.launch.py.
version: 1
robots: 5
problem: {kind: svm, split: by_label}
motion:
  engine: pybullet
  arena: [4, 4]
  start:                # x, y and heading: a chain, in which each robot hears only the next
    robot_0: [0.4, 0.4, 0.8]
    robot_1: [2.0, 0.6, 1.6]
    robot_2: [3.4, 1.4, 3.1]
    robot_3: [2.8, 2.9, -2.4]
    robot_4: [1.2, 3.5, -0.8]
drive: {kind: waypoints, speed: 0.5}
radio: {range: 1.9}
stop: {after: 10}       # seconds to keep driving, even if the robots agree sooner
