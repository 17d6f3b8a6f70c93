# Between the air link and the planner of one computer.
std_msgs/Header header
bool active    # whether this computer plans
string limits  # the scenario's `network` as JSON, if it was changed in flight; else empty
float64[] teams  # m; east and north of where each team was last heard, for placement to start from
uint16[] unreached  # the rows of the UAVs that no link leads to; a new planner does not wait for them
