# One line of the account of a flight.
std_msgs/Header header
string kind  # "failure", "replan", "warning" or "info"
string text
