# The UAVs that are heard, in the common frame.
std_msgs/Header header
string[] uavs
geometry_msgs/Point[] positions
