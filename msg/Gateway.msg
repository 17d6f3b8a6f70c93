# A UAV tells a team that it carries its traffic.
std_msgs/Header header  # of the beacon that said so; the latest wins
string uav
