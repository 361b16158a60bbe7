"""How many hops deep the group is, from neighbours' headers alone.

Robots count hops to the lowest id that they can reach, and spread the largest count. The result
lies between half the group's diameter and all of it, and follows the graph as it changes.
"""

from __future__ import annotations

from collections.abc import Iterable

from dgt_swarm.core.wire import Header

_FADE = 0.2  # Lost with each hop and each tick, so that an outdated depth dies out.


class Depth:
    def __init__(self, own_id: int) -> None:
        self.root, self.hops, self.depth = own_id, 0, 0.0
        self._own_id = own_id

    def update(self, neighbours: Iterable[Header], members: int) -> None:
        nearest, deepest = (self._own_id, 0), 0.0
        for header in neighbours:
            # No path is longer than the roster, so a count beyond it is a loop to a lost root.
            if header.hops < members and (header.root, header.hops + 1) < nearest:
                nearest = header.root, header.hops + 1
            if header.depth > deepest:
                deepest = header.depth
        self.root, self.hops = nearest
        self.depth = max(self.hops, deepest - _FADE)
