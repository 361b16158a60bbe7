"""One robot: its agent on a timer, its packets, and what it shows of itself."""

from __future__ import annotations

import math
import os
import random
import secrets
import signal

from std_msgs.msg import Float64MultiArray

from dgt_swarm.arrays import Array
from dgt_swarm.core.wire import BadPacket
from dgt_swarm.nodes import topics
from dgt_swarm.nodes.antenna import Antenna, Arrival
from dgt_swarm.nodes.base import SwarmNode
from dgt_swarm.nodes.diagnostics import Diagnostics
from dgt_swarm.nodes.pose import PoseSource
from dgt_swarm.nodes.run_clock import RunClock
from dgt_swarm.nodes.samples import Samples
from dgt_swarm.nodes.transceiver import Airwaves, Transceiver, payload
from dgt_swarm.nodes.weights import ManagerLink
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.agents import AgentMaker
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.world.radio import build_radio
from dgt_swarm.world.timeline import Timeline

_UPKEEP = 1.0
_MANAGER_WAIT = 30


class RobotNode(SwarmNode):
    """A `monitored` robot is part of a whole run: it starts on cue, and acts out the events."""

    def __init__(
        self, scenario: Scenario, robot: str, problem: Problem, antenna: Antenna, monitored: bool
    ) -> None:
        super().__init__("robot", robot)
        self._scenario, self._robot, self._problem = scenario, robot, problem
        self._samples = Samples(self, scenario, problem, robot, monitored)
        self._rows = self._samples.live.rows
        cost = problem.cost(robot, self._rows if problem.row_width else None)
        self.agent = AgentMaker(scenario, problem.fingerprint)(robot, secrets.randbits(32), cost)

        self._run_clock = RunClock(self, scenario, monitored)
        self._timeline = Timeline(scenario) if monitored and scenario.events else None
        self._life: int | None = None
        self._transceiver = Transceiver(self, robot, antenna)
        self._airwaves = Airwaves(build_radio(scenario, robot))
        self._manager = ManagerLink(self, scenario, robot, self._rewire)
        self._manager_wait = _MANAGER_WAIT if monitored and scenario.manager else 0
        self._pose: PoseSource | None = None
        self._diagnostics = Diagnostics(self, scenario.swarm, robot)
        self._state = ""
        self._x_out, self._y_out = (
            self.create_publisher(Float64MultiArray, name, 1) for name in ("x", "y")
        )
        self._show_period = topics.estimate_period(len(scenario.robots), scenario.rate)
        self._shown_at = -math.inf

        self.every(1 / scenario.rate_of(robot), self._tick)
        self.every(_UPKEEP, self._upkeep, steady=True)
        self._rewire()

    def _tick(self) -> None:
        if self._timeline and not self._follow_events(self._timeline):
            return
        now, agent = self.now(), self.agent
        if self._run_clock.started and not self._manager_wait:
            if random.random() < self._scenario.skip:
                return
            self._take_in(now)
            if data := agent.tick(now):
                self._transceiver.send(data)
        if not 0 <= now - self._shown_at < self._show_period and not self._manager_wait:
            self._shown_at = now
            self._show()

    def _take_in(self, now: float) -> None:
        for arrival in self._transceiver.arrivals():
            self._hear(arrival)
        for packet in self._airwaves.due(now):
            self.agent.receive(packet)
        if self._pose:
            position = self._position()
            east, north = (math.nan, math.nan) if position is None else position[:2]
            self.agent.place = (east, north, self._scenario.radio.reach(self._robot))
            self._samples.sense(self._run_clock.seconds(), position)
        if self._samples.live.rows is not self._rows:
            self._rows = self._samples.live.rows
            self.agent.use(self._problem.cost(self._robot, self._rows))

    def _hear(self, arrival: Arrival) -> None:
        source, weights = arrival.source, self._manager.weights
        linked = weights is None or (source in weights and weights[source].w_ij)
        if not linked and source != self._robot:
            return
        if self._timeline and not self._same_side(self._timeline, source):
            return
        try:
            packet = arrival.packet = arrival.packet or self.agent.decode(payload(arrival.raw))
        except BadPacket as bad:
            text = f"dropping packets on the topic of {source}, from {bad}"
            self.warn_once((source, bad.cause), text)
            return
        # Where either position is unknown this is NaN, and the packet counts as in range.
        nearness = math.dist(self.agent.place[:2], packet.header[-3:-1]) / packet.header.reach
        if weights is None and nearness > 1 and self._scenario.network.kind == "range":
            return
        for copy in self._airwaves.carry(packet, nearness, arrival.when):
            self.agent.receive(copy)

    def _rewire(self) -> None:
        """Listen to the manager's choice of neighbours, or else to every robot there is."""
        scenario = self._scenario
        self.agent.weights = weights = self._manager.weights
        if weights is not None:
            self._manager_wait = 0
            self._transceiver.listen_to([name for name, given in weights.items() if given.w_ij])
        elif not self._manager_wait:
            self._transceiver.listen_to(self._transceiver.discover())
        ranged = scenario.network.kind == "range" and (
            scenario.radio.ranges or scenario.radio.range < math.inf
        )
        own_links = weights is None and not self._manager_wait
        if not self._pose and (
            self._samples.sensor or scenario.radio.fade or (ranged and own_links)
        ):
            self._pose = PoseSource(self, scenario, self._robot)

    def _upkeep(self) -> None:
        self._manager_wait = max(0, self._manager_wait - 1)
        self._manager.check()
        self._rewire()
        if not self._timeline or self._life is not None:
            self._report()

    def _show(self) -> None:
        self._samples.show()
        for publisher, values in ((self._x_out, self.agent.x), (self._y_out, self.agent.y)):
            if publisher.get_subscription_count():
                publisher.publish(topics.to_message(values))
        if self.agent.state != self._state:
            self._report()

    def _report(self) -> None:
        status = self.agent.status()
        self._state = status.state
        waits = {
            "/clock": self.simulated and not self.now(),
            self._manager.topic: self._manager_wait,
            self._run_clock.topic: not self._run_clock.started,
        }
        if self._pose:
            waits[self._pose.topic] = self._position() is None
        waiting = [topic for topic, wait in waits.items() if wait]
        self._diagnostics.publish_robot(status, waiting, self._manager.weights is not None)
        for name in status.clashes:
            self.warn_once(("clash", name), f"two robots are named {name}; give each its own name")
        if status.detail:
            self.warn_once(status.detail, f"sending nothing, because {status.detail}")

    def _position(self) -> Array | None:
        return self._pose.pose() if self._pose else None

    def _follow_events(self, timeline: Timeline) -> bool:
        """Whether the scenario has this robot running. At its crash, the process really dies."""
        phase, index = timeline.at(self._run_clock.seconds()), timeline.index[self._robot]
        life = int(phase.lives[index]) if phase.alive[index] else None
        # Before the run's time is heard, a restarted process cannot tell which life is its own.
        if self._run_clock.started:
            if self._life is not None and life != self._life:
                os.kill(os.getpid(), signal.SIGKILL)
            self._life = life
        return life is not None

    def _same_side(self, timeline: Timeline, other: str) -> bool:
        sides, index = timeline.at(self._run_clock.seconds()).sides, timeline.index
        apart = other in index and sides[index[other]] != sides[index[self._robot]]
        return self._life is not None and not apart
