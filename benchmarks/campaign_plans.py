"""The campaign's faults, on drawn private plans. A failure prints its scenario.

In each schedule the plans must obey their own limits at every tick, come within 1e-6 of the least
cost and of the supply, and all be called converged. No group may say so at 100 times that.
"""

from __future__ import annotations

import functools
import math
import random
import sys
from typing import NamedTuple

import drawn_plans
import schedules
from campaign import MOST_CLAIM, TOLERANCE
from trials import chosen_seeds, run_all, workers

from dgt_swarm import load_scenario
from dgt_swarm.core.ids import name_tag
from dgt_swarm.core.method.limits import Infeasible
from dgt_swarm.costs.central_plans import Best
from dgt_swarm.problems.problem import Problem
from dgt_swarm.simulation.swarm import Swarm


class Outcome(NamedTuple):
    seed: int
    said: float
    """The seconds until all said converged within the tolerance; infinite if that never came."""
    claim: float
    """The largest error, in tolerances, of a group in which all said converged."""
    breach: float
    """The most by which a plan broke its own limits."""

    @property
    def passed(self) -> bool:
        return self.said < math.inf and self.claim <= MOST_CLAIM and self.breach <= 1e-9


def draw(seed: int) -> dict:
    """Those who live to the end can meet the supply, though a group on the way may not."""
    keys, chance = schedules.draw(seed), random.Random(f"plans {seed}")
    keys.pop("samples", None)
    keys["problem"] = drawn_plans.problem(
        survivors(keys),
        seed,
        chance.choice(drawn_plans.SHAPES),
        resources=chance.randint(1, 6),
        units=chance.choice([1, 1000]),
        demands=chance.choice([0, 0, 1]),
    )
    keys["stop"]["seconds"] *= 3  # Linear plans take several times the rounds that a model does.
    return keys


def survivors(keys: dict) -> list[str]:
    events = sorted(keys["events"], key=lambda event: event["at"])
    alive = {event.get("crash") or event.get("start"): "start" in event for event in events}
    names = (f"robot_{index}" for index in range(keys["robots"]))
    return [name for name in names if alive.get(name, True)]


def run(seed: int) -> Outcome:
    scenario = load_scenario(keys := draw(seed))
    problem, last = Problem(scenario), tuple(survivors(keys))
    swarm, claim, breach = Swarm(scenario, problem), 0.0, 0.0
    own = {n: drawn_plans.Plan(n, **scenario.problem.options) for n in scenario.robots}

    @functools.cache
    def best(group: tuple[str, ...]) -> Best | None:
        try:
            return Best([problem.cost(name) for name in group], problem.supply)
        except Infeasible:
            return None

    while swarm.seconds < scenario.stop.seconds:
        swarm.step()
        agents, plans = swarm.agents, swarm.plans
        breach = max([breach, *(own[name].breach(plan) for name, plan in plans.items())])
        claims = {n: frozenset(a.members) for n, a in agents.items() if a.state == "converged"}
        for members in set(claims.values()):
            group = tuple(name for name in scenario.robots if name_tag(name) in members)
            if all(claims.get(name) == members for name in group):
                error = best(group).error([plans[n] for n in group]) if best(group) else math.inf
                claim = max(claim, error / TOLERANCE)
                if group == last and error <= TOLERANCE and swarm.seconds > schedules.EVENTS_END:
                    return Outcome(seed, swarm.seconds, claim, breach)
    return Outcome(seed, math.inf, claim, breach)


def main() -> int:
    seeds = chosen_seeds(__doc__, 32_000, 100)
    with workers() as pool:
        outcomes = run_all(pool, run, draw, seeds)
    passed = sum(outcome.passed for outcome in outcomes)
    claim = max(outcome.claim for outcome in outcomes)
    print(f"\n{passed} of {len(seeds)} passed. Worst claim: {claim:.2g} tolerances.")
    return 0 if passed == len(seeds) else 1


if __name__ == "__main__":
    sys.exit(main())
