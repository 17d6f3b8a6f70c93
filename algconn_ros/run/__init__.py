"""The processes of a run, and how they start and stop."""
