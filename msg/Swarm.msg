# The UAVs that are heard, in the common frame.
std_msgs/Header header
string[] uavs
geometry_msgs/Point[] positions
string[] teams
geometry_msgs/Point[] team_positions  # where each was last heard
string[] serving  # for each team, the UAV that serves it; empty if none does
