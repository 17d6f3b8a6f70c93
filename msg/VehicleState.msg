# What one vehicle on an autopilot does for the backbone.
uint8 SERVING=0
uint8 LEAVING=1  # still steered, while the planner replaces its links
uint8 OFF=2      # not steered by its agent and in no plan, but still an obstacle
string uav
uint8 duty
# "on the ground", "arming", "taking off" (the first metres), "climbing", "serving", "leaving",
# "returning" (to where it took off), "making room to land", "landing" (in the autopilot's own
# mode) or "released" (in the air, but not ours to fly)
string phase
string reason    # why it does not serve
bool airborne    # when it was last heard
float32 battery  # the share that is left; NaN if unknown
