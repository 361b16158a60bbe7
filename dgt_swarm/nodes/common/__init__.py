"""What every node shares: its clock, its topics, its diagnostics and its parameters."""
