"""The seeded host."""
