"""What `ros2 launch` imports. It needs the standard library only."""
