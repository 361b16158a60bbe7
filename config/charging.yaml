# Robots share a dock whose power is capped, and each wants the cheap hours. One leaves midway.
# A robot's needs never go on the radio. The robots agree on a surcharge for each hour.
version: 1
robots: [ada, bo, cy, di, ed]
problem:
  kind: dgt_swarm.costs.charging:Charging
  supply: [6.6, 6.6, 6.6, 6.6, 6.6, 6.6, 6.6, 6.6, 6.6, 6.6, 6.6, 6.6]  # kW
  resources: ["20h", "21h", "22h", "23h", "0h", "1h", "2h", "3h", "4h", "5h", "6h", "7h"]
  options:
    tariff: [0.34, 0.30, 0.24, 0.19, 0.14, 0.11, 0.10, 0.12, 0.16, 0.22, 0.29, 0.35]  # for a kWh
    wear: 0.01  # Fast charging ages a battery.
    energy: 10  # kWh, unless a robot is listed below.
    power: 3.3  # kW
    robots:
      ada: {energy: 12, hours: [1, 8]}  # It is docked from the first hour to the eighth.
      bo: {energy: 8, power: 2.2}
      cy: {energy: 14, hours: [3, 12]}
      di: {energy: 9, hours: [5, 11]}
motion: {kind: still, arena: [6, 6]}
radio: {range: 5, loss: 0.1}
forget_after: 1
events:
  - {at: 8, crash: cy}
