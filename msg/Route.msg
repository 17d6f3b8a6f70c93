# Where one host sends packets for one destination.
string destination  # a UAV, a team, or "ground"
string address  # the destination's, IPv4
string next_hop  # the destination itself when it is reached directly
string next_hop_address
string kind  # "planned"; "alternate" round a link that is down; "fallback" without a planned path
