"""Autopilots over MAVLink."""
