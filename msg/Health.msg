# The backbone as the monitor hears it.
std_msgs/Header header
float64 lambda2  # of the planned links that are alive
float64 consensus_error  # m; |e - mean(e)| over all UAVs, with e = position - offset
bool connected  # whether those links join every UAV that is heard
uint32 revision  # of the topology; 0 before the first
float64 decay_rate  # 1/s at which the formation law should shrink the consensus error
float64 power  # sum of gain * distance^2 over those links
float64 closest_pair  # m; infinite with fewer than two UAVs
string[] clusters_served
Link[] failed_links  # links that were planned and are down, with their last planned gain
