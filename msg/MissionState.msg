# From the mission to placement, once a second, if the scenario has a base.
std_msgs/Header header
float64 time        # scenario time
string[] kept_down  # the UAVs that the operator has told to hold or to land: none of them is sent up
bool asks           # the operator must confirm each relief's take-off
