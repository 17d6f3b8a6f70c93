"""Decisions over time. Time is always an argument, so all of it runs without ROS."""
