# Every vehicle on an autopilot.
std_msgs/Header header
VehicleState[] vehicles
string refusal  # why takeoff:=true has given up; empty unless it has
