"""Turning a scenario into processes."""
