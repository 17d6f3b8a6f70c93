"""Topics and messages, as ROS sees them."""
