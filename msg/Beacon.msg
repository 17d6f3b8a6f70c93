# All that routers need, repeated so that it arrives without any answer having to get back.
std_msgs/Header header
Topology topology  # only its revision, uavs and links
string[] teams
string[] gateways  # for each team, the UAV that carries its traffic, or ""
