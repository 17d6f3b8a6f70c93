"""rclpy shells: message in, one call, message out."""
