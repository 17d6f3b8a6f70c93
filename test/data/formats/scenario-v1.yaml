version: 1
name: every key
seed: 3
duration: 20
frame: earth
uavs:
  - a
  - {name: b, origin: [1, 2, 3], pose_topic: /b/p, gains_topic: /b/g, command_topic: /b/c}
gains: {table: [[0, 2], [2, 0]], table_db: false, reported: db, floor_db: -90}
network:
  {links: 1, max_diameter: 2, max_power: 9000, max_degree: 3, survivable: true, fixed: [[a, b]],
   method: kopt, time_limit: 2}
planning:
  {gain_change: 0.2, keep_within: 0.05, power_reserve: 0.1, pose_timeout: 3, gain_timeout: 4,
   hold_out: 5}
formation: {centre: [1, 2, 30], radius: 20, min_area: 10, safe_distance: 4}
rotation: {enabled: false, footprint: 12, dwell: 7}
clusters: [{name: team, position: [3, 4]}]
vehicles:
  profile: mavros
  max_speed: 4
  max_acceleration: 2
  lag: 0.8
  response: 0.95
  pose_type: odometry
  command: position
  pose_topic: "{uav}/pose"
  gains_topic: "{uav}/gains"
  velocity_topic: "{uav}/velocity"
  position_topic: "{uav}/position"
  pose_frame: odom
  command_frame: local
control: {rate: 20, anchor: 0.1, pose_timeout: 0.4}
fence: {east: [-90, 90], north: [-80, 80], altitude: [10, 50]}
simulation:
  speed: 2
  wind: [1, 0, 0]
  gusts: 0.3
  gain_noise: 0.02
  radio_range: 300
  events: [{at: 5, link: [a, b], up: false}, {at: 6, link: in_use}, {at: 7, uav: hub, up: true}]
