"""The protocol, in four layers: `frames`, `mail`, `members` and `method`. `agent` joins them.

Each layer opens with its promise, and imports only from those before it.
"""
