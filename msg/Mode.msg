# What the whole swarm is told to do.
uint8 FLY=0
uint8 HOLD=1
uint8 LAND=2
std_msgs/Header header
uint8 mode
string[] holding  # single UAVs that hold, whatever the swarm does
string[] landing  # single UAVs that land, whatever the swarm does
bool resumes_landing  # with HOLD: the whole swarm was landing
# The UAVs for which no order of this run has settled whether they hold, and whether they land. Each
# keeps what an earlier run told it. With LAND, and every UAV listed, the run's time is up.
string[] hold_unknown
string[] landing_unknown
uint64 settings  # a checksum of the ground's geometry and safety settings; 0 if it is not known
