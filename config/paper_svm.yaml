# The paper's SVM: five moving robots, each with 80% of 50 points, agree on one boundary.
version: 1
robots: 5
problem: {kind: svm, features: quadratic, split: overlap, C: 1.5, mu: 3}
method: auto            # or paper, for the paper's own update
motion: {kind: waypoints, arena: [10, 10], speed: 0.5}
radio: {range: 6}
