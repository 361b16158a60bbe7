"""Items are what frames carry: a kind, and bytes that only the layer of that kind can read."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

PIECE = 0  # Of frames.
HELLO, MESSAGE, ENVELOPE, BULLETIN = 1, 2, 3, 4  # Of mail.
HEARTBEATS, NOTICES, STOPS = 5, 6, 7  # Of members.
KIND_BITS = 3

Item = tuple[int, bytes]
Readers = Mapping[int, Callable[[list[bytes]], Any]]
"""For each kind, what parses a frame's items of that kind. It runs once for all who hear it."""
Content = Mapping[int, Any]
"""What the readers made of a frame's items, by kind."""
