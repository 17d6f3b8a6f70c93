# The air link's word to the router of its computer.
uint8 UNKNOWN=0
uint8 UP=1
uint8 DOWN=2
std_msgs/Header header
uint8[] links      # the state of each pair of the scenario's UAVs, row by row
string[] teams     # with "ground" for the ground station
string[] gateways  # for each of those, the UAV that carries its traffic
