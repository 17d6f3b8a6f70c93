# From placement to the mission, once a second, if the scenario has a base.
std_msgs/Header header
string launch     # the UAV that should take off now; empty if none should
bool first        # that take-off belongs to the first relays of the run, and is no relief
string[] leaving  # the UAVs that should fly home
string shortage   # when and why aircraft or packs will not last; empty if they will
