# What one UAV's radio hears. Both ends report a link; the lower fresh report counts.
std_msgs/Header header
string uav
string[] peers
float64[] gains  # one per peer; linear unless the scenario says dB; 0 means down
