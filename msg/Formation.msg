# Where each UAV belongs now. Sent on every change, and at the control rate during a turn.
std_msgs/Header header
uint32 revision  # of the topology that it was placed for
string[] uavs
geometry_msgs/Point[] offsets  # m from the centre, one per UAV
geometry_msgs/Point centre
float64 turn_rate  # rad/s about the centre, anticlockwise from above
float64 turn_acceleration  # rad/s^2
float64 power  # sum of gain * distance^2 over the links
float64 hull_area  # m^2
string shortfall  # why the formation is smaller than asked; empty if it is not
geometry_msgs/Point[] waypoints  # m from the centre: where to be now, on the way to `offsets`; else empty
geometry_msgs/Vector3[] velocities  # m/s to command along that way, one per waypoint
geometry_msgs/Vector3 centre_velocity  # m/s, while the centre follows the teams
float64 shrinkage  # the share by which the formation is smaller than asked
string[] teams_left_out  # in relay mode, the teams that the UAVs cannot join to the others
uint32 more_uavs  # how many more would be enough to join them all
bool cautious  # the shortfall only allows for uncertain gains and positions, and is no warning
string[] stuck  # UAVs that do not fly to their places; they pull on nobody, and relays do without them
