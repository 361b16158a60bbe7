"""The agent hosted on rclpy, and the nodes around it. Only this layer imports ROS."""
