"""Frames on ROS topics."""
