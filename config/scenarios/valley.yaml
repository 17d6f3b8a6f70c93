# Four relays keep a base camp and two search teams connected in the mountains of Tennessee.
# One team walks over a ridge and one up a side valley, and the relays follow to keep them in sight.
# The heights are NASA's SRTM data (public domain), from matplotlib's sample files.
version: 1
seed: 1
duration: 480
uavs: 4

origin: {latitude: 36.59, longitude: -84.23}
terrain: {file: shipped:jacksboro}

gains: {reported: rssi, floor_db: -100}
radio:
  frequency_mhz: 915
  reference_dbm: -16   # so the signal at the curve's end is 13 dB above the floor
  curve: [[0, 1.0], [1000, 0.9], [2000, 0.5], [3000, 0.1], [3500, 0.0]]

network: {links: 5, method: auto, time_limit: 1}
formation: {mode: relay, centre: [-600, -400, 100], safe_distance: 6}   # 100 m above the ground below
vehicles: {max_speed: 14, max_acceleration: 4, max_climb_rate: 4}
control: {rate: 5}
fence: {altitude: [30, 120]}

clusters:
  - {name: base camp, position: [1300, -200], gains_topic: teams/base/link_gains}
  - name: ridge team
    position: [-1540, -1030]
    pose_topic: teams/ridge/odom
    gains_topic: teams/ridge/link_gains
    walk: {speed: 1.5, waypoints: [[-1950, -1350], [-2100, -1650]]}   # over the saddle, and down behind it
  - name: creek team
    position: [-650, 1400]
    pose_topic: teams/creek/odom
    gains_topic: teams/creek/link_gains
    walk: {speed: 1.5, waypoints: [[-1100, 1900], [-1250, 2150]]}

simulation:
  speed: 3   # so that it is over within three minutes
  wind: [3, 1, 0]
  gusts: 0.5
  shadowing_db: 2.5
  fading_db: 2
  pose_noise: 0.03
  pose_drift: 0.2
