# Eight UAVs on fading radios plan their links, take formation, rotate over four ground teams, lose
# a link and recover. Units are SI; positions are [east, north, up]. Only `uavs` is required.
version: 1
name: default
seed: 1                  # for noise, gusts and the solvers
duration: 110            # seconds of scenario time; 0 runs until Ctrl-C

uavs: 8                  # a count, giving uav1 ... uav8, or a list of names

gains:
  # The simulated radios' gains: a file beside this one, in any form that `algconn solve` reads.
  # This is the first 8-node matrix of H. Nagarajan's dissertation (Texas A&M, 2014).
  table: shipped:dissertation_n8_01
  reported: rssi         # what the radios send: rssi (dBm), linear, db, or never (plan on the table)
  accept_linear: true    # reports with no negative number cannot be dBm: read them as linear
  floor_db: -92          # the receiver's floor: a link at or below it is down

radio:
  path_loss_exponent: 2
  reference_dbm: -45     # the power received over 1 m on a link whose gain is 1

network:
  links: 10              # the most links in the backbone
  max_diameter: 3        # the most hops between two UAVs; none lifts it
  max_power: 270000      # the most for the sum of gain × distance² over the links; none lifts it
  max_degree: none       # the most links at one UAV
  survivable: false      # true: no single link failure may split the backbone
  method: cutting-plane  # as `algconn solve --method`; auto is the fastest
  time_limit: 10         # seconds for one solve; a quick answer always flies first

formation:
  centre: [0, 0, 25]
  radius: 50             # the spread: the squared offsets along each axis add up to radius²
  min_area: 1500         # the least area of the formation's convex hull
  safe_distance: 3       # no two UAVs come closer

rotation:
  footprint: 15          # the radius of the ground that one UAV serves
  dwell: 6               # seconds at rest between turns

clusters:
  - {name: base camp, position: [6, -8]}
  - {name: north team, position: [-8, 34]}
  - {name: east team, position: [36, 10]}
  - {name: river team, position: [-27, -24]}

vehicles:
  max_speed: 6
  max_acceleration: 3
  lag: 0.6               # seconds by which a vehicle's velocity trails its command

fence:                   # every setpoint stays inside
  east: [-150, 150]
  north: [-150, 150]
  altitude: [5, 60]

simulation:
  wind: [2, 1, 0]        # m/s towards east, north and up
  gusts: 0.5
  shadowing_db: 2        # the same at both ends of a link, and lasting about 5 s
  fading_db: 2           # new in each report
  pose_noise: 0.03       # metres
  pose_drift: 0.2
  events:
    - {at: 55, link: in_use, up: false}   # cut the planned link that matters most
