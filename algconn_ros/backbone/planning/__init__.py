"""The planner node's logic: when to ask the solver, and what to publish."""
