# The UAVs whose pose has come since the last message, gathered for the nodes on the ground.
std_msgs/Header header
string[] uavs
float64[] positions  # m; x, y and z of each UAV in turn, in its own frame
float64[] errors  # m; one standard deviation, horizontal; 0 where the vehicle gives none
float64[] ages  # s from each pose to this message: from its stamp if that can tell, else its receipt
