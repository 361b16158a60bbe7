"""What a scenario's robots solve, from rows through costs to a model."""
