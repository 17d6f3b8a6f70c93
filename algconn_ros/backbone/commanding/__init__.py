"""The mission node's logic: the course of a run, and the operator's commands."""
