"""Batteries: each UAV turns home in time, and a fresh one from the base takes its place."""
