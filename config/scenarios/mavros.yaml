# Four vehicles on MAVROS, each under /<name>/mavros.
# Fly with sim:=none. This has not been run with MAVROS itself. See docs/vehicles.md.
version: 1
duration: 0
uavs:                    # each origin is where that vehicle got its first GPS position
  - {name: uav1, origin: [0, 0, 0]}
  - {name: uav2, origin: [8, 0, 0]}
  - {name: uav3, origin: [0, 8, 0]}
  - {name: uav4, origin: [8, 8, 0]}
gains:
  reported: never        # the radios send no gains, so plan on this table of made-up values
  table:
    - [0, 40, 25, 10]
    - [40, 0, 15, 30]
    - [25, 15, 0, 35]
    - [10, 30, 35, 0]
network: {links: 4, method: auto}
formation: {centre: [4, 4, 15], radius: 20, safe_distance: 5}
vehicles:
  profile: mavros
  max_speed: 3
  max_acceleration: 2
  command_timeout: 1     # set GUID_TIMEOUT or COM_OF_LOSS_T to no more
fence: {east: [-50, 50], north: [-50, 50], altitude: [5, 30]}
