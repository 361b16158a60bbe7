"""What a simulation puts in place of the real world."""
