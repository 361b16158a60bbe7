"""Seeded random schedules of faults, for the default method. A failure prints its scenario.

In each, the robots must reach 1e-6, never stray beyond 10 times the farthest start, all say
`converged`, and never say it falsely. In a third, a robot then restarts, and must move no other.
"""

from __future__ import annotations

import functools
import math
import random
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from schedules import draw
from scipy import optimize
from trials import chosen_seeds, run_all, workers

from dgt_swarm import load_scenario
from dgt_swarm.core.ids import name_tag
from dgt_swarm.costs.central import central_optimum
from dgt_swarm.problems.problem import Problem
from dgt_swarm.runs.referee import error_scale
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.simulation.swarm import Swarm

TOLERANCE, MOST_STRAY, MOST_CLAIM, MOST_JUMP = 1e-6, 10, 100, 1e-3
HARD = sorted(Path(__file__).with_name("hard").glob("*.yaml"))
"""Schedules that once failed, and take too long for the tests."""


class Outcome(NamedTuple):
    seed: int
    seconds: float
    """Until every robot was within the tolerance; infinite if that never came."""
    said: float
    """Until every robot also said converged; infinite if that came too late."""
    stray: float
    """The largest distance from the optimum, over the farthest start."""
    claim: float
    """The largest error, in tolerances, of a robot that said converged; infinite if one gave up."""
    jump: float
    """How far a restart at rest moved the others; infinite if they did not converge again."""
    cpu: float
    bytes: int

    @property
    def passed(self) -> bool:
        near = self.stray <= MOST_STRAY and self.claim <= MOST_CLAIM and self.jump <= MOST_JUMP
        return near and self.said < math.inf


class Trial:
    """A swarm, and the worst that it has done so far."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self._problem = scenario, Problem(scenario)
        self.swarm = Swarm(scenario, self._problem)
        self.stray = self.claim = 0.0
        self.error, self.unanimous = math.inf, False
        fates = {e.crash or e.start: e.start for e in sorted(scenario.events, key=lambda e: e.at)}
        self._survivors = frozenset(name_tag(n) for n in scenario.robots if fates.get(n, True))
        self._sensing = scenario.samples.until if scenario.samples.field else -1.0
        self._last_event = max([0, self._sensing, *(event.at for event in scenario.events)])
        self._optimum = functools.cache(self._solve)
        self._starts = [self._problem.cost(name).first_estimate() for name in scenario.robots]
        self._early: list[np.ndarray] = []
        self._rosters, self._claimed, self._excused = {}, set(), set()

    def _solve(self, tags: frozenset[int]) -> tuple[np.ndarray, float]:
        names = [name for name in self.scenario.robots if name_tag(name) in tags]
        live = {name: rows.rows for name, rows in self.swarm.live.items()}
        return solve(list(self._problem.costs(names, live).values()))

    @property
    def best(self) -> tuple[np.ndarray, float]:
        """The final optimum, and the scale of errors."""
        return self._optimum(self._survivors)

    def step(self) -> None:
        self.swarm.step()
        agents = self.swarm.agents
        states = {name: agent.state for name, agent in agents.items()}
        if {"infeasible", "diverged"} & set(states.values()):
            self.claim = math.inf
        self._early += [agent.x for agent in agents.values()]
        claims = {name for name, state in states.items() if state == "converged"}
        if self.swarm.seconds <= self._sensing + 0.1:  # The final optimum is not yet known.
            self._claimed = self._excused = claims
            return
        best, scale = self.best
        distances = np.linalg.norm(np.array(self._early) - best, axis=1)
        self._early = []
        farthest = np.linalg.norm(self._starts - best, axis=1).max()
        self.stray = max(self.stray, distances.max() / farthest)
        if self.swarm.seconds > self._last_event:
            self.error = distances[-len(agents) :].max() / scale
            self.unanimous = len(claims) == len(agents) and self.error <= MOST_CLAIM * TOLERANCE
        self._check(agents, claims)

    def _check(self, agents: dict, claims: set[str]) -> None:
        before = self._rosters
        rosters = self._rosters = {name: agents[name].members for name in agents if claims}
        # A claim from before a change of members may stand until the news has reached its robot.
        self._excused = claims & (self._excused if rosters == before else self._claimed)
        self._claimed = claims
        for name in claims - self._excused:
            group = rosters[name]
            if all(theirs == group for n, theirs in rosters.items() if name_tag(n) in group):
                theirs, scale = self._optimum(frozenset(group))
                error = np.linalg.norm(agents[name].x - theirs) / scale
                self.claim = max(self.claim, error / TOLERANCE)

    def settle(self) -> tuple[float, float]:
        """The seconds to the tolerance, and to every robot's saying so.

        They have as long again, or 10 s, and the time to forget a robot that has died.
        """
        swarm, reached, deadline = self.swarm, math.inf, self.scenario.stop.seconds
        while swarm.seconds < deadline:
            self.step()
            if self.error <= TOLERANCE and reached == math.inf:
                reached = swarm.seconds
                deadline = reached + max(reached, 10) + self.scenario.forget_after
            if self.unanimous and reached < math.inf:
                return reached, swarm.seconds
        return reached, math.inf

    def restart(self, chance: random.Random) -> float:
        """Restart a robot after a moment. Returns how far that moves any other."""
        swarm, jump = self.swarm, 0.0
        name = chance.choice(list(swarm.robots))
        del swarm.robots[name]
        before = {other: agent.x for other, agent in swarm.agents.items()}
        back = swarm.seconds + chance.uniform(0, 0.5)
        while before and swarm.seconds < back + self.scenario.stop.seconds:
            if swarm.seconds >= back and name not in swarm.robots:
                swarm.start(name)
            self.step()
            moves = [swarm.robots[other].agent.x - x for other, x in before.items()]
            jump = max(jump, np.linalg.norm(moves, axis=1).max() / self.best[1])
            if self.unanimous and name in swarm.robots:
                return jump
        return math.inf if before else 0.0


def run(seed: int, source: Path | None = None, overrides: dict | None = None) -> Outcome:
    began = time.process_time()
    trial = Trial(load_scenario(source or draw(seed), overrides))
    reached, said = trial.settle()
    sent, chance, jump = trial.swarm.bytes, random.Random(f"restart {seed}"), 0.0
    if said < math.inf and not source and chance.random() < 1 / 3:
        jump = trial.restart(chance)
    cpu = time.process_time() - began
    return Outcome(
        seed, reached, said, float(trial.stray), float(trial.claim), float(jump), cpu, sent
    )


def solve(costs: list) -> tuple[np.ndarray, float]:
    """The optimum by SciPy, and the scale of errors."""
    starts = np.array([cost.first_estimate() for cost in costs])
    if any(cost.limits for cost in costs):  # The tests check this solver against others.
        x = central_optimum(costs)
        return x, error_scale(x, starts)

    def gradient(x: np.ndarray) -> np.ndarray:
        return sum(cost.gradient(x) for cost in costs)

    def hessian(x: np.ndarray) -> np.ndarray:
        return sum(cost.hessian(x) for cost in costs)

    # The gradient has one root, so where SciPy begins cannot bias it.
    x = optimize.root(gradient, central_optimum(costs), jac=hessian, tol=1e-14).x
    return x, error_scale(x, starts)


def summary(outcomes: Iterable[Outcome]) -> str:
    seeds, seconds, said, stray, claim, jump, cpu, _ = np.array(outcomes := list(outcomes)).T
    late = said[said < math.inf] / seconds[said < math.inf]
    return (
        f"{sum(outcome.passed for outcome in outcomes)} of {len(seeds)} passed, in "
        f"{cpu.sum():.0f} s of CPU. Seconds to 1e-6: median {np.median(seconds):.3g}, most "
        f"{seconds.max():.4g}. All said converged in {len(late)}, a median {np.median(late):.2f} "
        f"times as late. Farthest stray: {stray.max():.2g} starts. Worst claim: {claim.max():.2g} "
        f"tolerances. Largest jump in {np.count_nonzero(jump)} restarts at rest: {jump.max():.2g}."
    )


def main() -> int:
    seeds = chosen_seeds(__doc__, 27_000, 1000)
    with workers() as pool:
        hard = pool.starmap(run, [(0, path) for path in HARD], 1)
        for path, outcome in zip(HARD, hard, strict=True):
            print(f"{path.name}: {'passed' if outcome.passed else outcome}", flush=True)
        outcomes = run_all(pool, run, draw, seeds)
    print(f"\n{summary(outcomes)}")
    return 0 if all(outcome.passed for outcome in hard + outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
