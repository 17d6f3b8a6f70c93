# One line of the event log.
std_msgs/Header header
string kind  # "failure", "replan", "warning" or "info"
string text
