"""Placement, separation, rotation, coverage, the control law and collision avoidance."""
