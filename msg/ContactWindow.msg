# A span in which some UAV's footprint covers a ground cluster.
string cluster
float64 start  # s from the start of a cycle
float64 end
