# What one vehicle on an autopilot does for the backbone.
uint8 SERVING=0
uint8 LEAVING=1  # still steered, while the planner replaces its links
uint8 OFF=2      # not steered by its agent and in no plan, but still an obstacle
string uav
uint8 duty
# "on the ground", "arming", "taking off" (the first metres), "climbing", "serving", "leaving",
# "returning" (to where it took off), "making room to land", "landing" (in the autopilot's own
# mode), "released" (in the air, but not ours to fly) or "unknown" (it may be flying)
string phase
string reason    # why it does not serve
bool airborne    # when it was last heard
float32 battery  # the share that is left; NaN if unknown
string[] warnings      # what ails it now, and its autopilot's latest warnings
float32 voltage        # of its battery; NaN if unknown
float32 link_delay     # seconds to its autopilot and back; NaN if unknown
float32 ground         # the height at which it took off; NaN until it has
float32 return_height  # above that, if a failsafe of its would return; else NaN
# Where it may be or go by itself, in rows of seven: east and north of both ends of a line, the
# lowest and the highest altitude, and a radius about the line.
float64[] keep_clear
uint32 order   # the last Order of which it is known what the vehicle did; 0 if there is none
bool obeyed
string answer  # what it did about that order
