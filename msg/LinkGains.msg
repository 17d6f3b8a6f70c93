# What one UAV's radio hears. Both ends report a link; the lower fresh report counts.
std_msgs/Header header
string uav
string[] peers
float64[] gains  # one per peer; linear, with 0 for down, unless the scenario says db or rssi (dBm)
