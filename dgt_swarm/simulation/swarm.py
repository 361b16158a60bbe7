"""Every robot of a scenario, stepped together over a simulated radio."""

from __future__ import annotations

import math
import random

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.agent import Agent
from dgt_swarm.core.frames.codec import Packet
from dgt_swarm.graphs.graph import Graph
from dgt_swarm.graphs.topology import build_topology
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.agents import AgentMaker, MakeAgent, weights_by_robot
from dgt_swarm.robot.live import LiveRows
from dgt_swarm.robot.own_method import find_method
from dgt_swarm.robot.robot import Robot
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.transports.allowance import allowance
from dgt_swarm.world.channel import Channel
from dgt_swarm.world.motion import build_motion
from dgt_swarm.world.radio import build_radio
from dgt_swarm.world.sensor import make_sensor
from dgt_swarm.world.timeline import Phase, Timeline


def check_world(scenario: Scenario) -> None:
    """Raise InputError for bad paths, network or method now, rather than inside a node."""
    if scenario.method.own:
        find_method(scenario.method)
    build_motion(scenario)
    build_topology(scenario)


class Swarm:
    """A frame sent in one step is there for the next, unless the radio delays or loses it."""

    def __init__(
        self, scenario: Scenario, problem: Problem, make_agent: MakeAgent | None = None
    ) -> None:
        self.scenario = scenario
        self.robots: dict[str, Robot] = {}
        """The robots that are running."""
        self.live: dict[str, LiveRows] = {}
        self.seconds = 0.0
        self.bytes = self.largest_frame = 0
        self._problem = problem
        self._make_agent = make_agent or AgentMaker(scenario, problem.fingerprint)
        self._timeline = Timeline(scenario)
        self._motion = build_motion(scenario)
        self._topology = build_topology(scenario)
        self._sensor = make_sensor(scenario, problem)
        self._radios = [build_radio(scenario, robot) for robot in scenario.robots]
        self._chance = random.Random(f"{scenario.seed} ticks")
        self._rate = max([scenario.rate, *scenario.rates.values()])
        allowed = allowance(scenario)
        self._channel: Channel[Packet] | None = None
        if allowed.air:
            self._channel = Channel(allowed.air.rate, allowed.wrapping)
        # Real robots do not tick in step, and on a shared channel that decides what collides.
        lags = random.Random(f"{scenario.seed} lags")
        self._lags = [lags.random() / self._rate for _ in scenario.robots]
        self._steps = 0
        self._samples = 0
        self._phase = self._timeline.at(0.0)
        self._start_and_crash(self._phase)
        self.positions: Array = self._motion.positions(0.0)
        self.graph: Graph = self._graph_now()
        self._rewire()

    @property
    def agents(self) -> dict[str, Agent]:
        return {name: robot.agent for name, robot in self.robots.items()}

    @property
    def headings(self) -> Array:
        return self._motion.headings(self.scenario.travel_time(self.seconds))

    @property
    def plans(self) -> dict[str, Array]:
        robots = self.robots.items() if self._problem.supply else ()
        return {name: plan for name, robot in robots if (plan := robot.plan) is not None}

    def step(self) -> None:
        self._sense()
        for ended in self._channel.ended(self.seconds) if self._channel else ():
            self._carry(ended.sender, ended.load, sorted(ended.listeners), self._steps)
        for name, radio in zip(self.scenario.robots, self._radios, strict=True):
            robot = self.robots.get(name)
            for packet in radio.due(self._steps):
                if robot:
                    robot.accept(packet)
        for name, robot in self.robots.items():
            for frame in robot.tick(self.seconds) if self._due(name) else ():
                self.bytes += len(frame)
                self.largest_frame = max(self.largest_frame, len(frame))
                self._broadcast(name, robot.agent.decode(frame))
        self._steps += 1
        self.seconds = self._steps / self._rate
        self._update_world()

    def _update_world(self) -> None:
        phase = self._timeline.at(self.seconds)
        if new_phase := phase is not self._phase:
            self._start_and_crash(phase)
        self.positions = self._motion.positions(self.scenario.travel_time(self.seconds))
        graph = self._graph_now()
        if new_phase or graph is not self.graph:
            self.graph = graph
            self._rewire()

    def _graph_now(self) -> Graph:
        step = int(self._steps * self.scenario.rate / self._rate)
        return self._topology.at(step, self.positions, self._phase.alive, self._phase.sides)

    def _due(self, robot: str) -> bool:
        share = self.scenario.rate_of(robot) / self._rate
        if math.ceil(self._steps * share) == math.ceil((self._steps + 1) * share):
            return False
        return not self.scenario.skip or self._chance.random() >= self.scenario.skip

    def _start_and_crash(self, phase: Phase) -> None:
        for index, name in enumerate(self.scenario.robots):
            if not phase.alive[index] or phase.lives[index] != self._phase.lives[index]:
                self.robots.pop(name, None)
                if not self.scenario.samples.state:
                    self.live.pop(name, None)
            if phase.alive[index] and name not in self.robots:
                self._make_robot(name)
        self._phase = phase

    def start(self, name: str) -> None:
        """Start a robot afresh, outside the scenario's events."""
        self._make_robot(name)
        self._rewire()

    def _make_robot(self, name: str) -> None:
        scenario, problem = self.scenario, self._problem
        live = self.live.get(name) or LiveRows(scenario, problem, name, persist=False)
        if self._sensor:
            self.live[name] = live
        nonce = self._chance.getrandbits(32)
        self.robots[name] = Robot(
            scenario, name, problem=problem, live=live, make=self._make_agent, nonce=nonce
        )

    def _rewire(self) -> None:
        graph, names = self.graph, self.scenario.robots
        receivers, senders = graph.receivers.tolist(), graph.senders.tolist()
        self._listeners: list[list[int]] = [[] for _ in names]
        for receiver, sender in zip(receivers, senders, strict=True):
            self._listeners[sender].append(receiver)
        if self.scenario.manager:
            links = zip(receivers, senders, graph.w.tolist(), graph.a.tolist(), strict=True)
            weights = weights_by_robot(links, names)
            for name, robot in self.robots.items():
                robot.link(weights.get(name, {}))

    def _sense(self) -> None:
        sensor = self._sensor
        while sensor and self._samples * sensor.period <= min(self.seconds, sensor.until):
            self._samples += 1
            for name, robot in self.robots.items():
                robot.add(sensor.sample(name, self.positions[self._timeline.index[name]]))

    def _broadcast(self, name: str, packet: Packet) -> None:
        sender = self._timeline.index[name]
        if self._channel:
            when = self.seconds + self._lags[sender]
            self._channel.send(sender, packet, packet.size, when, self._listeners[sender])
        else:
            self._carry(sender, packet, self._listeners[sender], self._steps + 1)

    def _carry(self, sender: int, packet: Packet, receivers: list[int], step: int) -> None:
        """Unless a receiver's radio loses or delays it, the packet is there at `step`."""
        name, radio = self.scenario.robots[sender], self.scenario.radio
        for receiver in receivers:
            listener = self.robots.get(self.scenario.robots[receiver])
            if not (listener and listener.listens_to(name)):
                continue
            nearness = 0.0
            if radio.fade:
                apart = np.linalg.norm(self.positions[sender] - self.positions[receiver])
                nearness = float(apart) / radio.reach(name)
            for delay in self._radios[receiver].delays(name, nearness):
                self._radios[receiver].hold(packet, step + round(delay * self._rate))
