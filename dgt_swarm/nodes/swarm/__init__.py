"""The nodes of which a whole run has one: the monitor, the topology manager and the markers."""
