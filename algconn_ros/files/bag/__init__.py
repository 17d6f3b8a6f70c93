"""Flight logs, which are ROS bags in MCAP."""
