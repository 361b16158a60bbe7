"""Breadth-first walks of the protocol's real code, through every order of events up to a bound."""
