"""Next hops from a topology, the kernel's routes, and link probes."""
