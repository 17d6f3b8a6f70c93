# Four vehicles on ArduPilot's DDS interface, each under /ap/v<system_id>: set DDS_USE_NS to 1.
# Fly with sim:=none. This is written from the source and has not been run. See docs/vehicles.md.
version: 1
duration: 0
uavs:                    # each origin is where that vehicle is armed, in the common frame
  - {name: uav1, system_id: 1, origin: [0, 0, 0]}
  - {name: uav2, system_id: 2, origin: [8, 0, 0]}
  - {name: uav3, system_id: 3, origin: [0, 8, 0]}
  - {name: uav4, system_id: 4, origin: [8, 8, 0]}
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
  profile: ardupilot
  max_speed: 3
  max_acceleration: 2
  command_timeout: 1     # set GUID_TIMEOUT to no more: its default is 3
fence: {east: [-50, 50], north: [-50, 50], altitude: [5, 30]}
