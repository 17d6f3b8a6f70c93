# From the mission, once a second. The live page reads the time; the rest is for flights from a base.
std_msgs/Header header
float64 time        # scenario time
string[] kept_down  # the UAVs that the operator has told to hold or to land: none of them is sent up
bool asks           # the operator must confirm each relief's take-off
