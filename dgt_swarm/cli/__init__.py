"""The dgt-swarm command, one module for each subcommand."""
