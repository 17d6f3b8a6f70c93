# A backbone that no single link failure can split. Three links fail in turn.
version: 1
seed: 2
duration: 110
uavs: 8
gains: {table: "shipped:dissertation_n8_01"}   # from H. Nagarajan's dissertation, 2014
network: {links: 10, survivable: true, method: auto}
clusters:
  - {name: base camp, position: [6, -8]}
  - {name: north team, position: [-8, 34]}
simulation:
  wind: [2, 1, 0]
  gusts: 0.5
  gain_noise: 0.01
  events:
    - {at: 30, link: in_use}
    - {at: 55, link: in_use}
    - {at: 80, link: in_use}
