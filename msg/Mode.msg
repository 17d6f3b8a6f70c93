# What the whole swarm is told to do.
uint8 FLY=0
uint8 HOLD=1
uint8 LAND=2
std_msgs/Header header
uint8 mode
string[] holding  # single UAVs that hold, whatever the swarm does
string[] landing  # single UAVs that land, whatever the swarm does
# The UAVs to which the operator has given no order in this run. Each keeps a hold or a landing of
# an earlier run. With LAND, and every UAV listed, the run's time is up.
string[] unordered
uint64 settings  # a checksum of the ground's geometry and safety settings; 0 if it is not known
