"""The agent hosted without ROS, and what both hosts measure about a run."""
