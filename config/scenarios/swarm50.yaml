# 50 UAVs with seeded random gains. Two links fail at once; then the hub is lost, and rejoins.
version: 1
seed: 50
duration: 240
uavs: 50
network: {links: 75, max_diameter: 6, max_power: 8000000, method: auto, time_limit: 2}
formation: {centre: [0, 0, 40], radius: 260}
rotation: {footprint: 25}
clusters:
  - {name: base camp, position: [0, 10]}
  - {name: north team, position: [-20, 100]}
  - {name: east team, position: [100, -15]}
  - {name: river team, position: [-50, -45]}
fence: {east: [-400, 400], north: [-400, 400], altitude: [10, 80]}
simulation:
  wind: [2, 1, 0]
  gusts: 0.5
  gain_noise: 0.01
  events:
    - {at: 70, link: in_use}
    - {at: 70, link: in_use}
    - {at: 120, uav: hub}
    - {at: 170, uav: hub, up: true}
