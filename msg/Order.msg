# An operator's command that the mission has accepted.
std_msgs/Header header
uint32 number  # rises with each order, so that a node acts on it once
string command  # as in Command.srv
string uav  # empty for all
bool lapsed  # the same order again, once it is too old for a node that has only now started to act on it
