"""Joins the stop requests on one robot's computer to those that travel in frames."""

from __future__ import annotations

from dgt_swarm.core.members.stops import Hold
from dgt_swarm.driving.stops import Stop
from dgt_swarm.robot.robot import Robot

_RADIO = "the radio"


class StopBridge:
    """The `rule` stands in for the swarm's abandoned requests with one sender that has gone.

    So what would release a request that was abandoned on this computer releases those too.
    """

    def __init__(self, rule: Stop, robot: Robot) -> None:
        self._rule, self._robot = rule, robot
        self._abandoned: set[tuple[int, int]] = set()

    def update(self) -> None:
        rule, agent = self._rule, self._robot.agent
        if _RADIO not in rule.suspects:
            agent.stops.release(self._abandoned)
        if rule.attended:
            agent.stops.ask(Hold.HELD)
        else:
            agent.stops.ask(Hold.ABANDONED if rule.suspects - {_RADIO} else Hold.RELEASED)

        before, self._abandoned = self._abandoned, agent.stops.abandoned(agent.group.roster.members)
        if self._abandoned - before:
            rule.adopt(_RADIO)
        elif before and not self._abandoned:
            rule.release_abandoned()
