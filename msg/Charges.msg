# From each agent, once a second, if the scenario has vehicles.endurance.
std_msgs/Header header
string[] uavs
float64[] left   # the share of its pack, from 0 to 1; the vehicle's own figure if it reports one
float64[] drain  # the share that a second of hover uses, as far as it has been measured
