# One line of the event log.
std_msgs/Header header
# "failure", "replan", "warning" or "info"; at the end also "not landed", "outcome" or "bad outcome"
string kind
string text
