"""The optimisation method."""
