# One router's table. A destination that is left out is left to the mesh's own routing.
std_msgs/Header header
string host
uint32 revision  # of the topology that it was made from; 0 without one
Route[] routes
