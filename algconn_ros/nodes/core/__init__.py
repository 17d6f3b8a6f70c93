"""What every rclpy shell shares."""
