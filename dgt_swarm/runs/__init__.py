"""The account of a run, from its forecast to its record."""
