# The formation dwells, turns by one step, and repeats until it has come full circle.
std_msgs/Header header
uint32 revision  # of the topology that it was made for
builtin_interfaces/Time start  # of the first cycle
uint32 steps  # in a cycle
float64 step_angle  # rad
float64 dwell_seconds
float64 turn_seconds
ContactWindow[] windows
string[] unserved  # clusters that no footprint reaches
float64 covered_share  # of the disc that the outermost footprint bounds
