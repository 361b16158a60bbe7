"""The topology manager: positions in, weights out. It never sees an estimate or a row of data."""

from __future__ import annotations

import math

import numpy as np
from std_msgs.msg import Float64MultiArray

from dgt_swarm.arrays import Array
from dgt_swarm.graphs.graph import Graph
from dgt_swarm.graphs.links import count_links
from dgt_swarm.graphs.topology import build_topology
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.common.diagnostics import OK, WARN, Diagnostics
from dgt_swarm.nodes.common.run_clock import RunClock
from dgt_swarm.nodes.common.weights import HEARTBEAT
from dgt_swarm.nodes.poses.source import PoseSource
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.world.timeline import Timeline


def positions_of(sources: list[PoseSource]) -> Array:
    """A row for each source, with NaN where its pose is missing or stale."""
    poses = [source.pose() for source in sources]
    return np.array([(math.nan, math.nan) if pose is None else pose[:2] for pose in poses])


class TopologyNode(SwarmNode):
    def __init__(self, scenario: Scenario, monitored: bool = False) -> None:
        super().__init__("topology", scenario.swarm)
        self._scenario = scenario
        self._topology, self._timeline = build_topology(scenario), Timeline(scenario)
        self._run_clock = RunClock(self, scenario, monitored)
        ranged = scenario.robots if scenario.network.kind == "range" else ()
        self._poses = [PoseSource(self, scenario, robot) for robot in ranged]
        self._out = self.create_publisher(Float64MultiArray, "weights", topics.LATCHED)
        self._diagnostics = Diagnostics(self, scenario.swarm, "topology")
        self._graph: Graph | None = None
        self._table: Array | None = None
        self._groups, self._beats = 1, 0
        self.every(topics.report_period(len(scenario.robots)), self._update)
        self.every(HEARTBEAT, self._beat, steady=True)

    def _update(self) -> None:
        # A first table made before the poses have come would only report a false split.
        if self._beats < 3 and any(source.last is None for source in self._poses):
            return
        nowhere = np.full((len(self._scenario.robots), 2), np.nan)
        positions = positions_of(self._poses) if self._poses else nowhere
        seconds = self._run_clock.seconds()
        phase = self._timeline.at(seconds)
        step = int(seconds * self._scenario.rate)
        self._graph = graph = self._topology.at(step, positions, phase.alive, phase.sides)
        table = np.column_stack([graph.receivers, graph.senders, graph.w, graph.a])
        if self._table is None or not np.array_equal(table, self._table):
            self._table = table
            self._out.publish(topics.to_message(table))
            self._note_groups(len(set(graph.groups()[phase.alive])))

    def _note_groups(self, groups: int) -> None:
        if groups > max(self._groups, 1):
            self.get_logger().warning(
                f"the swarm has split into {groups} groups", throttle_duration_sec=1.0
            )
        elif groups == 1 < self._groups:
            self.get_logger().info("the swarm is connected again", throttle_duration_sec=1.0)
        self._groups = groups

    def _beat(self) -> None:
        self._beats += 1
        waiting = [source.awaited for source in self._poses if source.pose() is None]
        values: dict[str, object] = {"waiting_for": ", ".join(waiting)}
        notes = [f"waiting for {values['waiting_for']}"] if waiting else []
        if waiting and self._beats >= 3:
            self.warn_once(tuple(waiting), f"no fresh pose on {values['waiting_for']}, so no links")
        if self._graph is not None and self._table is not None:
            self._out.publish(topics.to_message(self._table))
            alive = self._timeline.at(self._run_clock.seconds()).alive
            ends = np.column_stack([self._graph.receivers, self._graph.senders])
            values |= {"links": count_links(ends), "groups": self._groups}
            values["lambda_2"] = f"{self._graph.lambda_2(alive):.4g}"
            notes.insert(
                0, f"split into {self._groups} groups" if self._groups > 1 else "connected"
            )
        level = WARN if waiting or self._groups > 1 else OK
        self._diagnostics.publish(level, "; ".join(notes), values)
