"""Getting a wheeled base to its goal."""
