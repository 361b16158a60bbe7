"""A robot's half of its springs: as stiff as the costs nearby, and changed ever more rarely.

The springs set only the speed, never the answer. benchmarks/rounds.py judges the constants.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.newton import hessian_near
from dgt_swarm.core.method.packing import rounded_root
from dgt_swarm.core.method.stiffness import Curvature, Stiffness, definite, summed

OWN = 0.5
"""A robot's own part in the curvature that it shares. The rest is the mean of those nearby."""
FLOOR = 1e-3
"""The part of the cost's largest curvature that is always kept, so that no spring goes slack."""
THROW = 2.0
"""The loss of a link's force should move a robot at most this many times the way it has come."""
WALL = 10.0
"""How much stiffer than its cost a robot is across a constraint that it presses on."""
WAIT = 4
"""The fewest steps between two versions."""
CHANGE, GROWTH = 1.5, 0.05
"""A new version must differ by the factor CHANGE + GROWTH x version, so the springs settle."""
_MOST_BRACING = 0.1


class Tuning:
    def __init__(self, cost: Cost) -> None:
        self.use(cost)
        self._adopt(1, 0.5, self.bound.root)
        self._softness, self._bracing, self._way = 1.0, 0.0, 0.0

    def use(self, cost: Cost) -> None:
        self._cost = cost
        self._bound: Stiffness | None = None
        self._diagonal: Array | None = None
        """The Hessian's, as of the last review. An own cost takes 17 gradients to give it."""

    def restart(self) -> None:
        self._adopt(self.curvature.version + 1, 0.5, self.bound.root)

    def observe(self, x: Array, move: Array, change: Array) -> None:
        """Count a step, in which the gradient changed by `change`.

        With correlated unknowns, the directions that are left to settle are far flatter than a
        diagonal says, so it is scaled towards the curvature that is met along the way.
        """
        self._age += 1
        if self.own.dense:
            return
        if self._diagonal is None:
            self._diagonal = self._cost.curvature(x)
        if (predicted := move.dot(self._diagonal * move)) > 0:
            target = min(max(10 * move.dot(change) / predicted, 1e-6), 1.0)
            self._softness *= (target / self._softness) ** 0.1

    @property
    def ripe(self) -> bool:
        return self._age >= WAIT

    def brace(self, x: Array, springs: Stiffness, forces: Sequence[Array]) -> None:
        """Raise the floor where costs are flat, yet the links bear forces that may be lost."""
        way = x - self._cost.start()
        self._way = max(self._way, way.dot(self.bound.times(way)))
        stretches = springs.give(np.array(forces))
        throws = (stretches * self.bound.times(stretches)).sum(axis=1)
        worst = throws.argmax()
        if throws[worst] > THROW**2 * self._way > 0:
            energy = forces[worst].dot(stretches[worst]) / (len(forces) * self.curvature.share)
            needed = energy / (THROW * (throws[worst] * self._way) ** 0.5)
            self._bracing = min(max(self._bracing, needed), _MOST_BRACING)

    def review(self, x: Array, nearby: Sequence[Curvature], share: float) -> None:
        """Adopt a new curvature and `share` if they differ enough from the present ones."""
        self._age = 0
        now, root, basis = self.curvature, self.own.root, self.own.basis
        weight = ((1 - OWN) / (1 + len(nearby))) ** 0.5
        parts = [weight * each.root for each in (now, *nearby)]
        parts.append((OWN * max(FLOOR * self._softness, self._bracing)) ** 0.5 * self.bound.root)
        if self.own.dense:
            own = OWN * hessian_near(self._cost, x, self.own).matrix
            rest = np.concatenate(parts).dot(basis)
            if self._cost.limits:
                own += self._walls(
                    self._cost.limits.normals(x).dot(basis), own, parts[-1].dot(basis)
                )
            ratios = np.linalg.eigvalsh(own + rest.T.dot(rest))
        else:
            self._diagonal = self._cost.curvature(x)
            parts.append(np.sqrt(OWN * self._softness * self._diagonal))
            ratios = (summed(parts) * basis) ** 2
        most = CHANGE + GROWTH * (now.version - 1)
        if now.share / most <= share * ratios.min() and share * ratios.max() <= now.share * most:
            return
        if self.own.dense:
            values, vectors = np.linalg.eigh(own)
            parts.append((vectors * np.sqrt(np.abs(values))).T.dot(root))
        self._adopt(now.version + 1, share, summed(parts))

    @staticmethod
    def _walls(normals: Array, own: Array, floor: Array) -> Array:
        """The stiffness of the constraints that the robot presses on."""
        give = np.linalg.solve(own + floor.T.dot(floor), normals.T)
        walls: Array = (normals.T * (WALL / (normals.T * give).sum(axis=0))).dot(normals)
        return walls

    @property
    def bound(self) -> Stiffness:
        """The cost's largest curvature, made definite."""
        if self._bound is None:
            self._bound = Stiffness(definite(self._cost.bound_root()))
        return self._bound

    def _adopt(self, version: int, share: float, root: Array) -> None:
        # Both ends of a link must use the very same numbers, so these are the ones that are sent.
        self.curvature = Curvature(version, share, rounded_root(root))
        self.own, self._age = Stiffness(self.curvature.root), 0
