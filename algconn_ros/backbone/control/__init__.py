"""The agent node's logic: steering and avoidance."""
