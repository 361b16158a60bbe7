"""One robot's tick, with no ROS."""
