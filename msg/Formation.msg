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
