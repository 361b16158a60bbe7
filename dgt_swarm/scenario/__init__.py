"""One checked description of a run, and the objects built from it."""
