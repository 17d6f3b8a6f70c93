# Eight UAVs carry IP traffic between two teams. `algconn mesh` flies this on an emulated mesh, and
# docs/network.md says how to put it on real radios.
version: 1
name: mesh
seed: 1

uavs:
  - {name: uav1, address: 10.77.0.1}
  - {name: uav2, address: 10.77.0.2}
  - {name: uav3, address: 10.77.0.3}
  - {name: uav4, address: 10.77.0.4}
  - {name: uav5, address: 10.77.0.5}
  - {name: uav6, address: 10.77.0.6}
  - {name: uav7, address: 10.77.0.7}
  - {name: uav8, address: 10.77.0.8}

clusters:
  - {name: north team, position: [-8, 34], address: 10.77.1.1}
  - {name: east team, position: [36, 10], address: 10.77.1.2}

routing:
  interface: mesh0
  transport: broadcast            # DDS stays inside each computer, and the air link joins them
  ground: {address: 10.77.2.1}    # it talks through whichever UAV it hears best
  gains: probes                   # each UAV measures its own links

gains: {table: "shipped:dissertation_n8_01"}   # from H. Nagarajan's dissertation, 2014
network: {links: 10, survivable: true}
simulation: {wind: [2, 1, 0], gusts: 0.5, radio_range: 150}
