"""One robot on a timer, with its inputs and outputs on ROS topics."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.qos import ReliabilityPolicy
from std_msgs.msg import Float64MultiArray, String

from dgt_swarm.arrays import Array
from dgt_swarm.core.agent import Status
from dgt_swarm.core.frames.codec import Packet
from dgt_swarm.errors import InputError
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.common.diagnostics import FAILED, Diagnostics
from dgt_swarm.nodes.common.run_clock import RunClock
from dgt_swarm.nodes.common.weights import ManagerLink
from dgt_swarm.nodes.poses.own import OwnPose
from dgt_swarm.nodes.poses.source import PoseSource
from dgt_swarm.nodes.radio.antenna import Antenna, Arrival
from dgt_swarm.nodes.radio.direct import make_transceiver
from dgt_swarm.nodes.radio.transceiver import payload
from dgt_swarm.nodes.robot.sampler import Sampler
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.chart import is_charted
from dgt_swarm.robot.robot import Robot
from dgt_swarm.scenario.keys.root import Scenario

_UPKEEP = 1.0
_MANAGER_WAIT = 30
_FEW = 10  # A larger run does without parameter services and maps, which are costly.


class RobotNode(SwarmNode):
    """A `monitored` robot is part of a whole run: it starts on cue, and shows the rows it holds."""

    def __init__(
        self, scenario: Scenario, name: str, problem: Problem, antenna: Antenna, monitored: bool
    ) -> None:
        super().__init__("robot", name)
        self._scenario, self._name = scenario, name
        self._problem, self._monitored = problem, monitored
        self.robot = Robot(scenario, name, problem=problem, warn=self._warn)
        live = self.robot.live
        self._present = True

        self.model_file: Path | None = None
        """Where to keep the model, on convergence and at the end."""

        self._sampler = None
        if scenario.samples.topic:
            self._sampler = Sampler(self, scenario, live, self._position)
        self._samples_topic = self.resolve_topic_name("samples")
        self._takes_rows = not self._sampler or self._sampler.topic != self._samples_topic
        if self._takes_rows:
            self.create_subscription(
                Float64MultiArray, "samples", self._hear_samples, topics.RELIABLE
            )
        self._rows_out = None
        if monitored and problem.row_width:
            self._rows_out = self.create_publisher(Float64MultiArray, "rows", topics.LATCHED)
        self._shown_rows: Array | None = None
        self._run_clock = RunClock(self, scenario, monitored)
        self._transceiver = make_transceiver(self, scenario, self.robot, antenna, monitored)
        self._trouble = ""
        self._relay = None
        if scenario.radio.transport != "ros" and not monitored:
            from dgt_swarm.nodes.radio.relay import Relay

            self._relay = Relay(self, scenario, self.robot)
            if scenario.radio.transport == "udp" and not scenario.radio.key:
                self._warn(
                    "radio.key is not set, so anyone on this network can move the answer and stop "
                    "or release the robots; make a key with `dgt-swarm keygen swarm.key`"
                )
        self._manager = ManagerLink(self, scenario, name, self._rewire)
        self._manager_wait = _MANAGER_WAIT if monitored and scenario.manager else 0
        self._pose: PoseSource | None = None
        self._diagnostics = Diagnostics(self, scenario.swarm, name)
        self._state, self._state_out = "", None
        if not monitored or scenario.drive.kind != "none":
            self._state_out = self.create_publisher(String, "state", topics.LATCHED)
        few = len(scenario.robots) <= _FEW
        self._owes_parameters = monitored and few
        self._map = None
        if is_charted(scenario, problem) and (few or not monitored or scenario.map.publish):
            from dgt_swarm.nodes.robot.model_map import ModelMap

            self._map = ModelMap(self, scenario, problem, self.robot)
        self._x_out, self._y_out = (
            self.create_publisher(Float64MultiArray, topic, 1) for topic in ("x", "y")
        )
        self._goal_out = None
        if self.robot.placing:
            self._goal_out = self.create_publisher(Float64MultiArray, "goal", 1)
        self._plan_out, self._shown_plan = None, (b"", "")
        if problem.supply:
            self._plan_out = self.create_publisher(Float64MultiArray, "plan", topics.LATCHED)
        self._show_period = topics.estimate_period(len(scenario.robots), scenario.rate)
        self._traffic_out = None
        if monitored:
            self._traffic_out = self.create_publisher(Float64MultiArray, "traffic", 1)
        self._shown_at, self._counted_at = -math.inf, 0.0

        self.every(1 / scenario.rate_of(name), self._tick)
        self.every(_UPKEEP, self._upkeep, steady=True)
        self._rewire()
        if not monitored:
            rows = problem.rows(name, live.rows)
            held = f" and {len(rows[1]):,} rows" if rows else ""
            self.get_logger().info(
                f"{name} of '{scenario.swarm}' has started in {self.get_namespace()}: "
                f"{problem.kind}, with {problem.size} unknowns{held}"
            )
            for note in problem.remarks.notes:
                self.get_logger().info(note)
            for warning in problem.remarks.warnings:
                self.warn_once(warning, warning)

    def close(self) -> None:
        self._transceiver.close()
        if self.robot.agent.state not in FAILED:
            self._keep_model()

    def keepsakes(self) -> list[Any]:
        """What a robot that takes this one's place must know."""
        rows = [] if self._scenario.samples.state else self.robot.live.rows.tolist()
        return [rows, self._pose.keepsakes() if isinstance(self._pose, OwnPose) else None]

    def resume(self, kept: list[Any]) -> None:
        if kept[0]:
            self.robot.add(kept[0])
        if kept[1] and isinstance(self._pose, OwnPose):
            self._pose.resume(kept[1])

    def _tick(self) -> None:
        now = self.now()
        if self._run_clock.started and not self._manager_wait:
            self._update(now)
        if not 0 <= now - self._shown_at < self._show_period and not self._manager_wait:
            self._shown_at = now
            self._show()
        elif self._plan_out and self._shown_plan[1] == "converged" != self.robot.state:
            self._show_plan()  # A plan that is no longer agreed must not wait to say so.

    def _update(self, now: float) -> None:
        for arrival in self._transceiver.arrivals():
            if self.robot.listens_to(arrival.source):
                self._hear(arrival)
        if self._relay:
            self._relay.pass_on_stop()
        if self._pose:
            self.robot.locate(self._pose.pose())
        self._transceiver.send(self.robot.tick(now))
        if self._transceiver.trouble != self._trouble:
            self._trouble = self._transceiver.trouble
            if self._trouble:
                self.warn_once(self._trouble, f"{self._trouble}. The robot keeps trying")

    def _hear(self, arrival: Arrival) -> None:
        arrival.packet = arrival.packet or self.robot.decode(payload(arrival.raw), arrival.source)
        if arrival.packet:
            self._deliver(arrival.packet, arrival)

    def _deliver(self, packet: Packet, arrival: Arrival) -> None:
        self.robot.accept(packet)

    def _hear_samples(self, message: Any) -> None:
        rows, shape = topics.from_message(message), [dim.size for dim in message.layout.dim]
        # A layout is optional, but one that is given can reveal rows of the wrong width.
        if len(shape) == 2 and shape[0] * shape[1] == rows.size:
            rows = rows.reshape(shape)
        self._add_samples(rows)

    def _check_samplers(self) -> None:
        """A second subscription could hear best effort, but would bring every other row twice."""
        for publisher in self.get_publishers_info_by_topic(self._samples_topic):
            if publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT:
                self.warn_once(
                    "best effort",
                    f"no row comes from a best-effort publisher on {self._samples_topic}, which is "
                    "reliable so that none is lost; publish reliably, or set samples.topic, "
                    "samples.message and samples.row, which hear any publisher",
                )

    def _add_samples(self, rows: Array) -> None:
        try:
            self.robot.add(rows)
        except InputError as error:
            self.warn_once(str(error), f"refused a message on {self._samples_topic}: {error}")

    def _rewire(self) -> None:
        """Listen to the manager's choice of neighbours, or else to the robot's own."""
        scenario, weights = self._scenario, self._manager.weights
        self.robot.link(weights)
        if weights is not None:
            self._manager_wait = 0
            heard = {self.namespace_of(n): n for n, given in weights.items() if given.w_ij}
            self._transceiver.listen_to(heard, linger=True)
        elif not self._manager_wait:
            found = self._transceiver.discover()
            if self._monitored:  # Another run may have the same names, under another namespace.
                found = {at: n for at, n in found.items() if at == self.namespace_of(n)}
            heard = {at: name for at, name in found.items() if self.robot.listens_to(name)}
            self._transceiver.listen_to(heard, linger=False)
        ranged = scenario.network.kind == "range" and (
            scenario.radio.ranges or scenario.radio.range < math.inf
        )
        own_links = weights is None and not self._manager_wait
        avoided = self._relay and self.robot.agent.beacon
        uses_pose = scenario.samples.uses_pose or scenario.radio.fade or self.robot.placing
        if not self._pose and (uses_pose or avoided or (ranged and own_links)):
            if scenario.motion.external:
                self._pose = OwnPose(self, scenario, self._name, driven=False)
            else:
                self._pose = PoseSource(self, scenario, self._name)

    def _upkeep(self) -> None:
        self._manager_wait = max(0, self._manager_wait - 1)
        self._manager.check()
        if self._takes_rows:
            self._check_samplers()
        self._rewire()
        if self._present:
            self._report()
        if self._map and self._present:
            self._map.update()
        if self._owes_parameters:  # Not at the start, which they would slow.
            from dgt_swarm.nodes.common.parameters import offer

            self._owes_parameters = False
            offer(self, self._scenario)

    def _show(self) -> None:
        agent, rows = self.robot.agent, self.robot.live.rows
        if self._rows_out and rows is not self._shown_rows:
            self._shown_rows = rows
            self._rows_out.publish(topics.to_message(rows))
        for publisher, values in ((self._x_out, agent.x), (self._y_out, agent.y)):
            if publisher.get_subscription_count():
                publisher.publish(topics.to_message(values))
        if self._goal_out and self.robot.goal:
            self._goal_out.publish(topics.to_message(np.array(self.robot.goal)))
        self._show_plan()
        # Often at first, since a short run's total would otherwise be far out of date.
        seconds = self._run_clock.seconds()
        if self._traffic_out and seconds - self._counted_at > min(1.0, seconds / 20):
            self._counted_at = seconds
            totals = np.array([agent.bytes_out, agent.largest_frame], float)
            self._traffic_out.publish(topics.to_message(totals))
        if agent.state != self._state:
            self._report()

    def _show_plan(self) -> None:
        """The state goes in the same message, so that a reader knows if this plan is agreed."""
        plan, state = self.robot.plan, self.robot.state
        if self._plan_out and plan is not None and (plan.tobytes(), state) != self._shown_plan:
            self._shown_plan = plan.tobytes(), state
            self._plan_out.publish(topics.to_message(plan, state))

    def _report(self) -> None:
        status = self.robot.agent.status()
        if status.state != self._state:
            self._state = status.state
            self._announce(status)
        waits = {
            "/clock": self.simulated and not self.now(),
            self._manager.topic: self._manager_wait,
            self._run_clock.topic: not self._run_clock.started,
        }
        if self._pose:
            waits[self._pose.awaited] = self._position() is None
        if self._sampler:
            waits[self._sampler.topic] = not self._sampler.heard
        waiting = [topic for topic, wait in waits.items() if wait]
        managed, rows = self._manager.weights is not None, len(self.robot.live.rows)
        skipped = self._sampler.skipped if self._sampler else 0
        place = self.robot.placing.describe() if self.robot.placing else None
        self._diagnostics.publish_robot(
            status, waiting, managed, rows, skipped, self._trouble, place
        )
        for name in status.clashes:
            self.warn_once(("clash", name), f"two robots are named {name}; give each its own name")
        if status.detail:
            doing = "sending nothing" if status.state == "diverged" else "holding still"
            self.warn_once(status.detail, f"{doing}, because {status.detail}")

    def _announce(self, status: Status) -> None:
        if self._state_out:
            self._state_out.publish(String(data=status.state))
        if not self._monitored:
            line = f"{status.state}, with the data of {status.members} robot"
            line += "s" * (status.members > 1)
            # rclpy wants each severity logged from a line of its own.
            if status.state in FAILED:
                self.get_logger().error(line)
            else:
                self.get_logger().info(line)
        if status.state == "converged":
            try:
                self._keep_model()
            except InputError as error:
                self.warn_once(str(error), f"the model is not kept: {error}")

    def _keep_model(self) -> None:
        if self.model_file:
            self.robot.model.save(self.model_file)

    def _warn(self, text: str) -> None:
        self.get_logger().warning(text)

    def _position(self) -> Array | None:
        return self._pose.pose() if self._pose else None
