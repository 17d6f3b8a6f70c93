"""The placement node's logic: where the UAVs belong."""
