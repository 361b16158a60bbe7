"""The rclpy host."""
