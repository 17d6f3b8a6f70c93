"""Vehicles and radios of the built-in simulator, and the Gazebo world."""
