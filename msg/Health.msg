# The backbone as the monitor hears it.
std_msgs/Header header
float64 lambda2  # of the planned links that are alive
float64 consensus_error  # m; |e - mean(e)| over all UAVs, with e = position - offset
bool connected  # whether those links join every UAV that is heard and serves
uint32 revision  # of the topology; 0 before the first
float64 decay_rate  # 1/s at which the formation law should shrink the consensus error
float64 power  # sum of gain * distance^2 over those links
float64 closest_pair  # m; infinite with fewer than two UAVs
string[] clusters_served
Link[] failed_links  # links that were planned and are down, with their last planned gain
float64 reported_lambda2  # as lambda2, but from the radios' latest reports and not the estimates
float64 reported_power  # the same for power
float64 noise_db  # how far reports scatter (one standard deviation), as the planner has learnt
float64 teams_lambda2  # of the graph of teams and UAVs, with gains by distance; 0 if it is split
int32[] team_groups  # one per cluster; teams with the same number reach each other; -1: no UAV
bool teams_joined  # whether every team reaches every other
float64 teams_joined_share  # the share of the time that they did, since this monitor's first plan
