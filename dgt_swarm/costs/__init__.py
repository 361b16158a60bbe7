"""The functions that robots minimise."""
