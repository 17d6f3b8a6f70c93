# Four ArduCopter or PX4 vehicles on direct MAVLink connections. See docs/vehicles.md.
# These ports are those of ArduCopter's simulator, instances 0 to 3.
# PX4's simulator sends to udpin:127.0.0.1:14540 to 14543.
version: 1
duration: 120            # counted from when they are up; then they land
uavs:                    # the common frame starts at the GPS origin of the first
  - {name: uav1, connection: "tcp:127.0.0.1:5760"}
  - {name: uav2, connection: "tcp:127.0.0.1:5770"}
  - {name: uav3, connection: "tcp:127.0.0.1:5780"}
  - {name: uav4, connection: "tcp:127.0.0.1:5790"}
gains:
  reported: never        # MAVLink has no gains between peers, so plan on these made-up values
  table:
    - [0, 40, 25, 10]
    - [40, 0, 15, 30]
    - [25, 15, 0, 35]
    - [10, 30, 35, 0]
network: {links: 4, method: auto}
formation: {centre: [4, 4, 15], radius: 20, safe_distance: 5}
vehicles:
  profile: mavlink
  position_error: 0.3    # metres, one standard deviation; plain GPS needs 1 or more
  command_timeout: 1     # GUID_TIMEOUT or COM_OF_LOSS_T must not be longer
fence: {east: [-50, 50], north: [-50, 50], altitude: [5, 30]}
