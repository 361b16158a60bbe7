"""The keys of a scenario file, with their defaults and checks."""
