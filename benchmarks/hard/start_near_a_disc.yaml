# One robot starts near the optimum, on a disc's edge, so any noise keeps it from being still.
seed: 21016
robots: 7
problem:
  kind: rendezvous
  zones:
    robot_0:
      polygon:
      - [6.0686668423645695, 8.638336474855825]
      - [-0.8258330852925244, 9.12365491336328]
      - [2.2011187818635687, 2.9101836103685357]
    robot_1:
      centre: [-0.7725218362080968, 7.4204377931650445]
      radius: 3.304481452186784
    robot_2:
      centre: [0.8009336298695791, 5.427543830374198]
      radius: 3.3215989459908575
    robot_3:
      polygon:
      - [2.655679265206789, 4.243558716889658]
      - [4.7657492368881105, 8.24105330995108]
      - [0.24878238196531832, 8.069680212659105]
    robot_4:
      polygon:
      - [7.428459398210388, 3.925923113573724]
      - [0.9336632700077253, 13.171595745340216]
      - [-3.8259260400752533, 2.9241009900326436]
    robot_5:
      polygon:
      - [-2.4044276852223363, 6.859002456125482]
      - [4.519889660598949, 3.3303316624586303]
      - [4.113649536595997, 11.091301784638528]
    robot_6:
      centre: [1.2037369197503711, 7.5947801456238215]
      radius: 1.7282349117623697
manager: false
rates: {robot_4: 2.322, robot_5: 6.291}
skip: 0
radio:
  loss: 0.01
  burst: 1
  delay: 0.066
  duplicate: 0
  frame: 200
  neighbours: 7
  budget: 235.812
  range: 4.7
  ranges: {robot_0: 6.8}
forget_after: 64.0
stop: {seconds: 1964}
motion: {speed: 0.37}
events:
- {at: 3.81, start: robot_2}
- {at: 0.35, crash: robot_4}
- {at: 3.5, start: robot_4}
