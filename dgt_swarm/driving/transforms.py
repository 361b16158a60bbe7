"""A tree of coordinate frames as TF describes it, and poses along its chains. It loads no ROS."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.driving.frames import Pose

STATIC = math.inf
"""The time of arrival of a link that never ages."""

_MOST_FRAMES = 10_000
_MOST_NAMED = 20


class Link(NamedTuple):
    parent: str
    child: str
    position: Sequence[float]
    quaternion: Sequence[float]
    """x, y, z and w."""
    heard_at: float

    def matrix(self) -> Array:
        """The 4 by 4 transform from the child's coordinates to the parent's."""
        x, y, z, w = (part / math.hypot(*self.quaternion) for part in self.quaternion)
        east, north, up = self.position
        return np.array(
            [
                [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w), east],
                [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w), north],
                [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y), up],
                [0, 0, 0, 1],
            ]
        )


@dataclass(frozen=True)
class Chain:
    """The links from the nearest common ancestor down to a fixed frame, and down to a base."""

    to_fixed: list[Link]
    to_base: list[Link]

    @property
    def oldest(self) -> Link:
        return min([*self.to_fixed, *self.to_base], key=lambda link: link.heard_at)

    def pose(self) -> Pose:
        """The base in the fixed frame, composed in 3-D and then seen from above."""
        transform = np.linalg.solve(_composed(self.to_fixed), _composed(self.to_base))
        return _from_above(np.asarray(transform, float))

    def own_motion(self) -> Pose:
        """The base below a localiser's link, so without the corrections that it makes there.

        By REP 105, that is the upper one where two links move, as `map` to `odom` does.
        """
        moving = [at for at, link in enumerate(self.to_base) if link.heard_at != STATIC]
        return _from_above(_composed(self.to_base[moving[0] + 1 :] if moving[1:] else self.to_base))


class Tree:
    """The newest link above each frame."""

    def __init__(self) -> None:
        self._above: dict[str, Link] = {}

    def hear(self, link: Link) -> None:
        if link.child in self._above or len(self._above) < _MOST_FRAMES:
            self._above[link.child] = link

    def age(self) -> None:
        """Make every moving link stale, as it is once the clock has gone back."""
        for child, link in self._above.items():
            if link.heard_at != STATIC:
                self._above[child] = link._replace(heard_at=-math.inf)

    def chain(self, fixed: str, base: str) -> Chain | None:
        (top, to_fixed), (other_top, to_base) = self._descent(fixed), self._descent(base)
        if top != other_top or fixed == base:
            return None
        while to_fixed and to_base and to_fixed[0] is to_base[0]:
            del to_fixed[0], to_base[0]
        return Chain(to_fixed, to_base)

    def gap(self, fixed: str, base: str) -> str:
        """Why no chain joins two frames, in words."""
        heard = {*self._above, *(link.parent for link in self._above.values())}
        if not heard:
            return f"no chain from {fixed} to {base}: no frame has been heard"
        if missing := [frame for frame in (fixed, base) if frame not in heard]:
            why = f"there is no {' and no '.join(missing)}"
        else:
            why = f"{base} leads up only to {self._descent(base)[0]}"
        named = sorted(heard)[:_MOST_NAMED] + ["..."] * (len(heard) > _MOST_NAMED)
        return f"no chain from {fixed} to {base}: {why}; heard {', '.join(named)}"

    def _descent(self, frame: str) -> tuple[str, list[Link]]:
        """The top of a frame's tree, and the links from there down to it."""
        links: dict[str, Link] = {}
        while frame in self._above and frame not in links:  # Bad links can form a loop.
            links[frame] = self._above[frame]
            frame = links[frame].parent
        return frame, list(reversed(links.values()))


def _composed(links: Sequence[Link]) -> Array:
    transform: Array = np.eye(4)
    for link in links:
        transform = transform @ link.matrix()
    return transform


def _from_above(transform: Array) -> Pose:
    x, y = transform[:2, 3].tolist()
    return x, y, math.atan2(transform[1, 0], transform[0, 0])
