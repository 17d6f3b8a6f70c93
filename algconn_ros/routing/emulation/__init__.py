"""A radio mesh made of network namespaces, for real packets on one computer."""
