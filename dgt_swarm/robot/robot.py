"""One robot, with no ROS, clock or thread. Its host carries rows and frames in and out."""

from __future__ import annotations

import functools
import logging
import math
import secrets
from collections.abc import Callable, Mapping

import numpy as np
import numpy.typing as npt

from dgt_swarm.arrays import Array
from dgt_swarm.core.frames.codec import BadPacket, Packet
from dgt_swarm.core.ids import name_tag, tag_of
from dgt_swarm.core.members.group import Weights
from dgt_swarm.core.members.stops import Hold
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.prices import Prices
from dgt_swarm.errors import InputError
from dgt_swarm.problems.model import Model
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.agents import AgentMaker, MakeAgent
from dgt_swarm.robot.live import LiveRows
from dgt_swarm.robot.side_problems import side_problem
from dgt_swarm.scenario import checks
from dgt_swarm.scenario.keys.root import Scenario

_log = logging.getLogger("dgt_swarm")
_MOST_WARNINGS = 100  # Anyone can send bad frames, under any number of names.


class Robot:
    """The robot `name` of a scenario, which reads only its own rows.

    docs/reference/python.md lists what is public. The rest, and the keyword arguments, serve
    this package's hosts, which run many robots in one process.
    """

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        *,
        problem: Problem | None = None,
        live: LiveRows | None = None,
        make: MakeAgent | None = None,
        nonce: int | None = None,
        warn: Callable[[str], object] = _log.warning,
    ) -> None:
        try:
            self.name = checks.name(name)
        except checks.BadValue as bad:
            raise InputError(f"the robot's name: {bad.problem}") from None
        problem = problem or Problem(scenario, only=[name])
        make = make or AgentMaker(scenario, problem.fingerprint)
        nonce = secrets.randbits(128) if nonce is None else nonce
        self.live = live = live or LiveRows(scenario, problem, name)
        self._scenario, self._problem, self._rows = scenario, problem, live.rows
        self._warn = warn
        self._warned: set[tuple[str, str]] = set()
        self._limits_range = False
        self._side = side_problem(scenario, problem, self.name, live.rows)
        cost = self._cost()
        self.agent = make(self.name, nonce, cost)
        self._side.attach(self.agent, cost)
        self.agent.beacon = scenario.drive.kind != "none" and scenario.radio.transport != "ros"
        self.placing = None
        if scenario.drive.kind == "places":
            from dgt_swarm.robot.placing import Placing  # SciPy's solver costs memory.

            self.placing = Placing(scenario, self.agent, warn)

    @property
    def x(self) -> Array:
        """A copy of the estimate."""
        return self.agent.x.copy()

    @property
    def plan(self) -> Array | None:
        """A copy of its private plan, if it has one. It fits the others' once it is converged."""
        cost = self.agent.model.cost
        return cost.plan.copy() if isinstance(cost, Prices) else None

    @property
    def state(self) -> str:
        """One of alone, converging, converged, infeasible and diverged."""
        return self.agent.state

    @property
    def model(self) -> Model:
        """The estimate as a model that predicts, and can be saved."""
        return Model.from_problem(self._problem, self.agent.x, self.state)

    @property
    def goal(self) -> tuple[float, float] | None:
        """Where to go under `drive.kind: places`. None until `locate` has led to a choice."""
        choice = self.placing and self.placing.chooser.choice
        return choice.goal if choice else None

    @property
    def stopped(self) -> bool:
        """Whether any robot has asked the swarm to stand still."""
        return bool(self.agent.stops.standing)

    def stop(self, hold: bool = True) -> None:
        """Ask the swarm to stand still, or withdraw that and the requests of robots that died."""
        stops = self.agent.stops
        stops.ask(Hold.HELD if hold else Hold.RELEASED)
        if not hold:
            stops.release(stops.abandoned(self.agent.group.roster.members))

    def add(self, rows: npt.ArrayLike) -> None:
        """Take rows, each the inputs and then the target, or raise `InputError` and keep none."""
        try:
            numbers = np.asarray(rows, dtype=float)
        except (TypeError, ValueError):
            raise InputError("samples must be numbers, in rows of one length") from None
        self.live.add(numbers)

    def receive(self, frame: bytes) -> None:
        """Take one frame. A bad one is counted and dropped, with one warning for each cause."""
        if packet := self.decode(bytes(frame)):
            self.accept(packet)

    def decode(self, frame: bytes, source: str = "") -> Packet | None:
        """The first half of `receive`, which listeners can share. A host may know the `source`."""
        try:
            return self.agent.decode(frame)
        except BadPacket as bad:
            self._complain(source, bad)
            return None

    def accept(self, packet: Packet) -> None:
        """The second half of `receive`."""
        if self.in_range(packet):
            self.agent.receive(packet)

    def link(self, weights: Mapping[str, Weights] | None) -> None:
        """Take a manager's weights. With None, the robot chooses its own neighbours."""
        self.agent.weights = weights

    def locate(self, pose: Array | None) -> None:
        """Take x and y, or None if unknown. Without them, `radio.range` does not apply."""
        east, north = (math.nan, math.nan) if pose is None else map(float, pose[:2])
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

    def sender_of(self, packet: Packet) -> str:
        """Its name if that is known, and otherwise something as unique."""
        return self.name_of(packet.sender) or f"{tag_of(packet.sender):x}"

    def name_of(self, robot: int) -> str:
        """The name of an id, if the scenario lists it or its robot has been heard to say it."""
        contact = self.agent.group.office.contacts.get(robot)
        return self._names.get(tag_of(robot), contact.name if contact else "")

    @functools.cached_property
    def _names(self) -> dict[int, str]:
        return {name_tag(name): name for name in (*self._scenario.robots, self.name)}

    def nearness(self, packet: Packet) -> float:
        """The sender's distance over its reach; NaN where either position is unknown."""
        return math.dist(self.agent.place[:2], packet.place[:2]) / packet.place[2]

    def in_range(self, packet: Packet) -> bool:
        return not (self._limits_range and self.agent.weights is None and self.nearness(packet) > 1)

    def tick(self, now: float) -> list[bytes]:
        """Learn from any new samples and update once. Returns the frames to broadcast."""
        agent, changed = self.agent, self.live.rows is not self._rows
        self._rows = self.live.rows
        if changed:
            self._side.new_rows(self._rows)
        if self._side.follow() or changed:
            agent.use(cost := self._cost())
            self._side.new_cost(cost)
        if self.placing:
            self.placing.tick(now)
        return agent.tick(now)

    def _complain(self, source: str, bad: BadPacket) -> None:
        """The name in a bad frame proves nothing, so it earns no warning of its own."""
        if (source, bad.cause) not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add((source, bad.cause))
            text = f"dropping frames from {source or bad.sender}: {bad.cause}"
            if "another problem" in bad.cause and self._problem.particulars:
                text += f". {self._problem.particulars}"
            self._warn(text)

    def _cost(self) -> Cost:
        return self._problem.cost(self.name, self._rows, self._side.pooled)
