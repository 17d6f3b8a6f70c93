# The links to hold.
std_msgs/Header header
uint32 revision  # rises with every message, also across a restart of the planner
string[] uavs
Link[] links
float64 lambda2  # 0 while the swarm is in several parts
float64 upper_bound  # no network does better within the limits, less those in `relaxed`
float64 lambda2_after_failure  # the worst that one link failure leaves; 0 unless `survivable`
string status  # "optimal" or "feasible"
string method
string reason  # why the plan changed
string[] relaxed  # limits that could not be kept, by their parameter names
uint32 parts  # separate backbones; 1 unless the candidate links are split
float64 max_power  # the budget of the formation; 0 without one
float64 network_power_limit  # the share of it that the links were chosen under; 0 without one
float64 reaction_seconds  # wall time from the cause to this message
# What `status` and `upper_bound` refer to. "formation": the best network for a formation of its own,
# with radius^2 * (lambda2 + lambda3) <= network_power_limit. "positions": the best where the UAVs
# are, among the links safely in range, with the sum of gain * distance^2 <= network_power_limit.
string limits
uint32 layout  # a new value other than 0 asks placement for a new formation
Link[] next_links  # these replace `links` once the UAVs have flown to where both fit; else empty
float64 forced_power  # how high the power may be now, if that is over max_power; else 0
# The method that found `links`: "kopt" for the warm start, "repair" or "patch" after a failure. Links
# that are kept keep their finder. `method` is the one that had the last word, and may have found nothing.
string found_by
string proved_by  # the method that proved them optimal; "bound" if that took no search; else empty
