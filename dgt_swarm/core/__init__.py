"""The agent: packets and the time go in, one packet comes out. No clock, thread, log or ROS."""
