# Twelve UAVs with seeded random gains. A link fails, and later comes back.
version: 1
seed: 12
duration: 120
uavs: 12
network: {links: 12, max_diameter: 4, max_power: 450000, method: auto, time_limit: 3}
formation: {centre: [0, 0, 25], radius: 70}
clusters:
  - {name: base camp, position: [4, -10]}
  - {name: north team, position: [-10, 42]}
  - {name: east team, position: [45, 8]}
  - {name: river team, position: [-34, -28]}
fence: {east: [-200, 200], north: [-200, 200], altitude: [5, 60]}
simulation:
  wind: [2, 1, 0]
  gusts: 0.5
  gain_noise: 0.01
  radio_range: 200
  events:
    - {at: 50, link: in_use, up: false}
    - {at: 80, link: in_use, up: true}
