"""The planner's solver: one request in, plans out."""
