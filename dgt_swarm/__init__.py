"""Robots with private data agree on the model that is best for all of it."""
