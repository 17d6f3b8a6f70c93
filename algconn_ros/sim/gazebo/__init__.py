"""Gazebo Harmonic: the generated world, the bridge's topics and the frame conversion."""
