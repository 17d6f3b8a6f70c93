# From each agent, of the UAVs that it steers: on a change, and once a second.
std_msgs/Header header
Behaviour[] uavs
