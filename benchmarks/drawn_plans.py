"""Seeded random plans, for the campaign and the tests, with a supply that they can meet."""

from __future__ import annotations

import numpy as np

SHAPES = ("linear", "tied", "quadratic", "smooth", "mixed")


class Plan:
    """A few activities, each of which gains something and uses some of each resource.

    Sizes differ by robot, and the resources' units by up to `units`. A tied plan has small whole
    numbers, so many plans are best. Half of the robots also have a limit on their total.
    """

    def __init__(self, name: str, seed: int, shape: str, resources: int, units: float) -> None:
        random = np.random.default_rng([seed, *name.encode()])
        self.size = size = int(random.integers(1, 7))
        self._shape = SHAPES[random.integers(4)] if shape == "mixed" else shape
        self._gain, self.most = random.uniform(0.5, 2, size), random.uniform(1, 3, size)
        uses = random.uniform(0.2, 1, (resources, size))
        if self._shape == "tied":
            self._gain, self.most, uses = np.ones(size), np.ceil(self.most), np.ceil(uses)
        uses *= random.random(uses.shape) < 0.7
        self._uses = uses * np.geomspace(1, units, resources)[:, None]
        self._total = 0.7 * self.most.sum() if random.random() < 0.5 else None

    def value(self, u):
        if self._shape == "smooth":
            return -self._gain @ np.log1p(u)
        return -self._gain @ u + (0.2 * u @ u if self._shape == "quadratic" else 0.0)

    def gradient(self, u):
        if self._shape == "smooth":
            return -self._gain / (1 + u)
        return -self._gain + (0.4 * u if self._shape == "quadratic" else 0.0)

    def bounds(self):
        return 0, self.most

    def inequalities(self):
        return (np.ones(self.size), self._total) if self._total else None

    def uses(self):
        return self._uses

    def breach(self, u) -> float:
        """The most by which `u` breaks these limits."""
        return float(max(-u.min(), (u - self.most).max(), u.sum() - (self._total or np.inf)))


def make(robot):
    return Plan(robot.name, **robot.options)


def problem(robots: list[str], seed: int, shape: str, resources=3, units=1.0, demands=0) -> dict:
    """The scenario's `problem`. These `robots` can meet its supply, with or without any others."""
    options = {"seed": seed, "shape": shape, "resources": resources, "units": units}
    plans, random = [Plan(name, **options) for name in robots], np.random.default_rng(seed)
    supply = sum(p.uses() @ (random.uniform(0.1, 0.6, p.size) * p.most) for p in plans)
    supply[demands:] *= random.choice([1.05, 1.05, 1.5, 5], resources - demands)
    return {
        "kind": f"{__file__}:make",
        "options": options,
        "supply": supply.tolist(),
        "exact": list(range(1, demands + 1)),
    }
