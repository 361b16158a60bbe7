"""One robot's tick. A host carries samples, poses, weights and packets in, and frames out."""

from __future__ import annotations

import math
from collections.abc import Mapping

from dgt_swarm.arrays import Array
from dgt_swarm.core.link import Weights
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.wire import Packet
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.agents import MakeAgent
from dgt_swarm.robot.live import LiveRows
from dgt_swarm.robot.pair import Pair
from dgt_swarm.robot.second import second_problem
from dgt_swarm.scenario.keys.root import Scenario


class Robot:
    """Samples go to `live.add`. The estimate and the status are the `agent`'s."""

    def __init__(
        self, scenario: Scenario, problem: Problem, live: LiveRows, make: MakeAgent, nonce: int
    ) -> None:
        self.name, self.live, self._rows = live.robot, live, live.rows
        self._scenario, self._problem = scenario, problem
        self._limits_range = False
        self._second = second_problem(scenario, problem, self.name, live.rows)
        cost = self._cost()
        self.agent = make(self.name, nonce, cost, *self._second.begin(cost))

    def link(self, weights: Mapping[str, Weights] | None) -> None:
        """Take a manager's weights. With None, the robot chooses its own neighbours."""
        self.agent.weights = weights

    def locate(self, pose: Array | None) -> None:
        """Until this is called, the host answers for who is in range."""
        east, north = (math.nan, math.nan) if pose is None else pose[:2]
        self.agent.place = (east, north, self._scenario.radio.reach(self.name))
        self._limits_range = self._scenario.network.kind == "range"

    def listens_to(self, sender: str) -> bool:
        """Whether to decode its frames. Our own name counts, since a namesake must be noticed."""
        weights = self.agent.weights
        if sender == self.name:
            return True
        if weights is None:
            return sender not in self.agent.muted
        return sender in weights and bool(weights[sender].w_ij)

    def nearness(self, packet: Packet) -> float:
        """The sender's distance over its reach; NaN where either position is unknown."""
        return math.dist(self.agent.place[:2], packet.place[:2]) / packet.place[2]

    def in_range(self, packet: Packet) -> bool:
        return not (self._limits_range and self.agent.weights is None and self.nearness(packet) > 1)

    def receive(self, packet: Packet) -> None:
        if self.in_range(packet):
            self.agent.receive(packet)

    def tick(self, now: float) -> list[bytes]:
        """Learn from any new samples and update once. Returns the frames to broadcast."""
        agent, changed = self.agent, self.live.rows is not self._rows
        self._rows = self.live.rows
        if changed:
            self._second.new_rows(self._rows)
        if (isinstance(agent, Pair) and self._second.follow(agent)) or changed:
            agent.use(cost := self._cost())
            self._second.new_cost(cost)
        return agent.tick(now)

    def _cost(self) -> Cost:
        return self._problem.cost(self.name, self._rows, self._second.pooled)
