# What the whole swarm is told to do.
uint8 FLY=0
uint8 HOLD=1
uint8 LAND=2
std_msgs/Header header
uint8 mode
string[] holding  # single UAVs that hold, whatever the swarm does
string[] landing  # single UAVs that land, whatever the swarm does
