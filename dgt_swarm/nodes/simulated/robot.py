"""A robot node inside what its scenario stages: radio faults, events and a simulated sensor."""

from __future__ import annotations

import os
import random
import signal

from dgt_swarm.core.frames.codec import Packet
from dgt_swarm.nodes.radio.antenna import Antenna, Arrival
from dgt_swarm.nodes.robot.node import RobotNode
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.world.radio import build_radio
from dgt_swarm.world.sensor import make_sensor
from dgt_swarm.world.timeline import Timeline


class StagedRobotNode(RobotNode):
    def __init__(
        self, scenario: Scenario, name: str, problem: Problem, antenna: Antenna, monitored: bool
    ) -> None:
        super().__init__(scenario, name, problem, antenna, monitored)
        self._radio, self._sensor = build_radio(scenario, name), make_sensor(scenario, problem)
        self._next_reading = 0.0
        self._timeline = Timeline(scenario) if monitored and scenario.events else None
        self._life: int | None = None
        self._present = not self._timeline

    def _tick(self) -> None:
        if not self._timeline or self._follow_events(self._timeline):
            super()._tick()

    def _update(self, now: float) -> None:
        if random.random() >= self._scenario.skip:
            for packet in self._radio.due(now):
                self.robot.agent.receive(packet)  # It was in range when it was sent.
            self._sense()
            super()._update(now)

    def _hear(self, arrival: Arrival) -> None:
        if not self._timeline or self._same_side(self._timeline, arrival.source):
            super()._hear(arrival)

    def _deliver(self, packet: Packet, arrival: Arrival) -> None:
        if self.robot.in_range(packet):
            for delay in self._radio.delays(arrival.source, self.robot.nearness(packet)):
                if delay:
                    self._radio.hold(packet, arrival.when + delay)
                else:
                    self.robot.accept(packet)

    def _sense(self) -> None:
        if (sensor := self._sensor) and (position := self._position()) is not None:
            seconds = self._run_clock.seconds()
            if self._next_reading <= seconds <= sensor.until:
                self._next_reading = (seconds // sensor.period + 1) * sensor.period
                self._add_samples(sensor.sample(self._name, position))

    def _follow_events(self, timeline: Timeline) -> bool:
        """Whether the scenario has this robot running. At its crash, the process really dies."""
        phase, index = timeline.at(self._run_clock.seconds()), timeline.index[self._name]
        life = int(phase.lives[index]) if phase.alive[index] else None
        # Before the run's time is heard, a restarted process cannot tell which life is its own.
        if self._run_clock.started:
            if self._life is not None and life != self._life:
                os.kill(os.getpid(), signal.SIGKILL)
            self._life, self._present = life, life is not None
        return life is not None

    def _same_side(self, timeline: Timeline, other: str) -> bool:
        sides, index = timeline.at(self._run_clock.seconds()).sides, timeline.index
        return self._present and not (
            other in index and sides[index[other]] != sides[index[self._name]]
        )
