"""The node that moves one robot's base, and stops it when in doubt."""
