"""Build one robot's agent. The simulator and the robot node both start here."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from dgt_swarm.core.agent import Agent
from dgt_swarm.core.members.group import Weights
from dgt_swarm.core.method.auto import AutoRule
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.own.rule import OwnRule
from dgt_swarm.core.method.paper import PaperRule
from dgt_swarm.core.method.price_rule import PriceRule
from dgt_swarm.core.method.prices import Prices
from dgt_swarm.core.method.rule import Rule
from dgt_swarm.files.secret import read_key
from dgt_swarm.robot.own_method import OwnMethod, find_method
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.transports.allowance import allowance

MakeAgent = Callable[[str, int, Cost], Agent]
"""From a name, a nonce and a cost."""


class AgentMaker:
    def __init__(self, scenario: Scenario, fingerprint: str) -> None:
        self._scenario = scenario
        self._fingerprint = fingerprint
        self._allowance = allowance(scenario)
        self._key = read_key(Path(scenario.radio.key)) if scenario.radio.key else b""
        if scenario.method.kind == "paper":
            from dgt_swarm.robot.steps import safe_steps

            self._eta, self._gain = safe_steps(scenario)
        if scenario.method.own:
            self._make_method = find_method(scenario.method)

    def __call__(self, robot: str, nonce: int, cost: Cost) -> Agent:
        scenario = self._scenario
        rule: Rule = PriceRule() if isinstance(cost, Prices) else AutoRule()
        problem = self._fingerprint
        if scenario.method.kind == "paper":
            rule = PaperRule(self._eta, scenario.method.alpha, self._gain)
        if scenario.method.own:
            method = OwnMethod(self._make_method, scenario.method, robot, cost)
            rule, problem = OwnRule(method), f"{problem} {method.identity}"
        return Agent(
            robot,
            nonce,
            cost,
            rule,
            period=1 / scenario.rate_of(robot),
            forget_after=scenario.forget_after,
            tolerance=scenario.stop.tolerance,
            swarm=scenario.swarm,
            problem=problem,
            **self._allowance._asdict(),
            key=self._key,
            neighbours=scenario.radio.neighbours,
            laid_out=scenario.network.kind != "range",
        )


def weights_by_robot(
    links: Iterable[tuple[int, int, float, float]], names: Sequence[str]
) -> dict[str, dict[str, Weights]]:
    """Each robot's weights by neighbour, from rows of (receiver, sender, w, a)."""
    given = {(receiver, sender): (w, a) for receiver, sender, w, a in links}
    weights: dict[str, dict[str, Weights]] = defaultdict(dict)
    for (i, j), (w_ij, a_ij) in given.items():
        w_ji, a_ji = given.get((j, i), (0.0, 0.0))
        weights[names[i]][names[j]] = Weights(w_ij, w_ji, a_ji)
        if (j, i) not in given:
            weights[names[j]][names[i]] = Weights(0.0, w_ij, a_ij)
    return weights
