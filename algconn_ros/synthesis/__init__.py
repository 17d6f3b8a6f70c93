"""Methods that choose the links, and bounds on what any choice can reach."""
