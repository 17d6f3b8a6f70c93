# Three hours of a mountain search. Four teams walk their tracks, and relays from a base keep them
# connected to the base camp, on packs that last 28 minutes. docs/search.md is its tutorial.
# The heights are NASA's SRTM data (public domain), from matplotlib's sample files.
version: 1
seed: 1
duration: 10800
uavs: 6

origin: {latitude: 36.59, longitude: -84.23}
terrain: {file: shipped:jacksboro}

base: {position: [1300, -120], packs: 18, charge_time: 3600, swap_time: 120}
vehicles: {max_speed: 14, max_acceleration: 4, max_climb_rate: 4, endurance: 1680}

gains: {reported: rssi}
radio:   # a data sheet
  frequency_mhz: 915
  tx_power_dbm: 20
  antenna_gain_dbi: 2
  rates: [[-92, 250], [-86, 1000], [-80, 2000], [-74, 4000]]   # [sensitivity in dBm, kbit/s]

network: {method: auto, time_limit: 0.2}
formation: {mode: relay, centre: [1300, -120, 100], safe_distance: 6}   # 100 m above the ground below
control: {rate: 5}
fence:
  altitude: [30, 120]
  keep_out: [[[100, -50], [600, -50], [600, 350], [100, 350]]]   # a helicopter's landing site

clusters:
  - {name: base camp, position: [1300, -200], gains_topic: teams/base/link_gains}
  - name: ridge team
    pose_topic: teams/ridge/odom
    gains_topic: teams/ridge/link_gains
    rate_kbps: 64
    walk: {track: shipped:search, track_name: ridge team}
  - name: creek team
    pose_topic: teams/creek/odom
    gains_topic: teams/creek/link_gains
    rate_kbps: 64
    walk: {track: shipped:search, track_name: creek team}
  - name: dog team
    pose_topic: teams/dog/odom
    gains_topic: teams/dog/link_gains
    rate_kbps: 64
    walk: {track: shipped:search, track_name: dog team}
  - name: road team
    pose_topic: teams/road/odom
    gains_topic: teams/road/link_gains
    rate_kbps: 64
    walk: {track: shipped:search, track_name: road team}

simulation:
  speed: 3
  wind: [4, 2, 0]
  gusts: 0.5
  shadowing_db: 2.5
  fading_db: 2
  pose_noise: 0.03
  pose_drift: 0.2
