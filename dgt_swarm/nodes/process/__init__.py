"""Starting ROS in a process, and hosting nodes there."""
