"""The checked description of a run."""
