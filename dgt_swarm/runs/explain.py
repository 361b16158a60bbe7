"""Why a run did not converge, and what to try."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.members.roster import least_patience
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.newton import gradient_or_nan
from dgt_swarm.core.method.solver import RUNAWAY
from dgt_swarm.costs.limited import overlap
from dgt_swarm.runs.result import Frame
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.world.timeline import Timeline

_TOO_BOLD = (
    "method.alpha or method.eta may be too large: `dgt-swarm analyze` gives the stable range, "
    "and leaving both out gives safe values"
)
_SHORTER = "try a shorter step in method.options"


def why_diverged(
    scenario: Scenario, faults: Mapping[str, str], ends: Mapping[str, tuple[Cost, Array]]
) -> str:
    """`ends` holds each robot's cost and last estimate. A cost is blamed only on evidence."""
    robot, fault = next(iter(faults.items()), ("", RUNAWAY))
    cause = f"on {robot}, {fault}" if faults else "the estimates grew without bound"
    if scenario.method.own:
        return f"{cause}; {_SHORTER}" if RUNAWAY in fault else cause
    if scenario.method.alpha or scenario.method.eta:
        return f"{cause}; {_TOO_BOLD}"
    if fault != RUNAWAY:
        return f"{cause}; check that each robot's cost is finite, smooth and convex"
    slope = 0.0
    far = max((x for _, x in ends.values()), key=lambda x: float(np.abs(x).max()))
    with np.errstate(all="ignore"):
        for name, (cost, _) in ends.items():
            way, there = far - cost.start(), gradient_or_nan(cost, far)
            if way.dot(there - cost.gradient(cost.start())) < -1e-6 * abs(way.dot(there)):
                return f"{cause}; the cost of {name} curves downwards, so it is not convex"
            slope += way.dot(there)
    if slope < 0:
        return f"{cause}; the sum of the costs still falls out there, so give it a minimum"
    return f"{cause}; nothing shows the costs to be at fault, so please report this scenario"


def why_infeasible(scenario: Scenario, costs: Mapping[str, Cost]) -> str:
    """Names a set of robots whose constraints exclude each other, from which none can be left."""
    culprits = [robot for robot, cost in costs.items() if cost.limits]
    for robot in list(culprits):
        rest = [other for other in culprits if other != robot]
        if rest and not overlap([costs[other] for other in rest]):
            culprits = rest
    names = " and ".join(filter(None, [", ".join(culprits[:-1]), culprits[-1]]))
    if scenario.problem.zones:
        return f"no meeting point suits the zones of {names}; widen one of them in problem.zones"
    return f"no point obeys the constraints of {names}; loosen them"


def running_away(frames: Sequence[Frame]) -> bool:
    """Whether the estimates have grown a hundredfold, still grow, and come no nearer."""
    sizes = [float(np.abs(np.nan_to_num(frame.x)).max()) for frame in frames]
    first, earlier = next(filter(None, sizes), 0.0), len(frames) * 3 // 4 - 1
    growing = sizes[-1] > max(100 * first, 1.25 * sizes[earlier])
    return growing and frames[-1].error > 0.999 * frames[earlier].error


def why_timed_out(scenario: Scenario, frames: Sequence[Frame]) -> str:
    last, earlier = frames[-1], frames[len(frames) * 3 // 4 - 1]
    return (
        f"the error is {last.error:.1e} after {last.seconds:.3g} s: "
        f"{_cause(scenario, last, earlier)}"
    )


def _cause(scenario: Scenario, last: Frame, earlier: Frame) -> str:
    alive = Timeline(scenario).at(last.seconds).alive
    if (silent := np.flatnonzero(alive & np.isnan(last.x[:, 0]))).size:
        return f"{scenario.robots[silent[0]]} has published no estimate"
    if last.error <= scenario.stop.tolerance:
        return "the robots agree but have not all reached their goals; raise stop.seconds"
    if (lost := np.flatnonzero(alive & np.isnan(last.positions[:, 0]))).size:
        topic = scenario.motion.topic_of(scenario.robots[lost[0]])
        return f"no fresh pose has come on {topic}; start its publisher, or set motion.topic"
    if "waiting" in last.states:
        return (
            f"{scenario.robots[last.states.index('waiting')]} is waiting for a word of its round, "
            "as lock-step does until a silent neighbour is forgotten; lower forget_after"
        )
    if last.groups > 1:
        return (
            f"the swarm is split into {last.groups} groups that cannot hear each other; "
            "raise radio.range, or let the robots move"
        )
    least = least_patience(len(scenario.robots) - 1) / scenario.rate
    for event in scenario.events:
        gone = (
            not scenario.method.own
            and event.crash
            and not alive[scenario.robots.index(event.crash)]
        )
        if gone and event.at + max(least, scenario.forget_after) > earlier.seconds:
            fix = "lower forget_after"
            if least > scenario.forget_after:
                fix = f"a swarm of this size waits at least {least:.2g} s, so raise stop.seconds"
            return f"the others still count {event.crash}, which crashed; {fix}"
    if last.error < 0.95 * earlier.error < math.inf:
        pace = math.log(earlier.error / last.error) / (last.seconds - earlier.seconds)
        more = math.log(last.error / scenario.stop.tolerance) / pace
        hint = ", or use method.kind: auto" if scenario.method.kind == "paper" else ""
        return f"it is still falling and needs about {more:.2g} s more; raise stop.seconds{hint}"
    if scenario.method.own:
        return (
            f"it is hardly falling; method {scenario.method.name} may need other method.options, "
            "or may not be exact on this network"
        )
    if scenario.method.alpha or scenario.method.eta:
        return f"it is hardly falling; {_TOO_BOLD}"
    if scenario.method.kind == "paper":
        return (
            "it is hardly falling, as one scalar step does on unscaled data; use method.kind: auto"
        )
    return (
        "it has stopped falling; check that packets get through (radio.loss), that the problem "
        "has one optimum, and that stop.tolerance is above rounding"
    )
