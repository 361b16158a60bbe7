"""Moving frames between computers with no ROS: over UDP, or through a serial modem.

A transport never blocks and never raises. It may lose, repeat or reorder frames, but it does not
queue them for long. While it cannot work it says why, and keeps trying.
"""
