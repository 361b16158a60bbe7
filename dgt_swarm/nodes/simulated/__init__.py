"""The nodes that only a simulation needs."""
