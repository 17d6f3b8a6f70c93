# The planner's estimates of the links in use and of those that come next.
std_msgs/Header header
float64 noise_db  # how far reports scatter; one standard deviation
LinkEstimate[] links
