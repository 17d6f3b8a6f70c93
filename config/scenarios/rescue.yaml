# Six UAVs keep a base camp and three walking search teams connected, on fading radios.
# The busiest relay is lost on the way, and the others close its gap.
version: 1
seed: 7
duration: 150
uavs: 6

gains: {reported: rssi, floor_db: -92}
radio:
  reference_dbm: -40   # so the signal meets the floor at 400 m; the curve ends well before
  curve:               # [metres, gain]: the share of its full data rate that a link carries
    - [0, 1.0]
    - [25, 0.95]
    - [50, 0.7]
    - [75, 0.3]
    - [95, 0.08]
    - [110, 0.0]

network: {links: 7, method: auto, time_limit: 2}
formation: {mode: relay, centre: [0, 0, 25]}   # the relays start over the centre, and keep its height

clusters:
  - {name: base camp, position: [-130, -80]}
  - name: ridge team
    position: [-30, 90]
    pose_topic: teams/ridge/odom
    walk: {speed: 1, waypoints: [[-65, 150], [-20, 195], [20, 190]]}
  - name: river team
    position: [80, -50]
    pose_topic: teams/river/odom
    walk: {speed: 1, waypoints: [[140, -85], [185, -55], [210, -20]]}
  - name: dog team
    position: [90, 75]
    pose_topic: teams/dog/odom
    walk: {speed: 1, radius: 35}   # at random

routing: {transport: broadcast}   # for `algconn mesh`, and for radios once you name their interface

fence: {east: [-300, 300], north: [-300, 300], altitude: [5, 60]}

simulation:
  wind: [2, 1, 0]
  gusts: 0.5
  shadowing_db: 2.5
  fading_db: 2
  pose_noise: 0.03
  pose_drift: 0.2
  events:
    - {at: 80, uav: hub}
    - {at: 130, uav: hub, up: true}   # it comes back, so that it can land with the others
