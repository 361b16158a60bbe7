"""One robot's optimiser. The host brings it packets and the time, and sends what it returns."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.cost import Cost
from dgt_swarm.core.health import Health, Status
from dgt_swarm.core.link import Weights
from dgt_swarm.core.neighbourhood import Neighbourhood
from dgt_swarm.core.rule import Rule, Step, View
from dgt_swarm.core.wire import (
    LARGEST,
    NONCE_BITS,
    BadPacket,
    Codec,
    Header,
    Packet,
    finite,
    name_tag,
)

_RUNAWAY = LARGEST / 1e10  # Far enough below what peers refuse that totals stay below it too.


class Agent:
    """`nonce` must be drawn afresh at each start, so that peers can tell a restart."""

    def __init__(
        self,
        name: str,
        nonce: int,
        cost: Cost,
        rule: Rule,
        *,
        period: float = 1.0,
        forget_after: float = math.inf,
        tolerance: float = 1e-6,
        swarm: str = "swarm",
        problem: str = "",
    ) -> None:
        self.name = name
        self.x: Array = cost.start()
        self.y: Array = np.zeros(cost.size)
        self.weights: Mapping[str, Weights] | None = None
        """A manager's weights by neighbour. With None, the agent derives its own."""
        self.place: tuple[float, float, float] = (math.nan, math.nan, math.inf)
        """The position and radio reach to tell others, if the host knows them."""
        self.fault = ""
        """Why the last tick failed. A failing agent stays silent, so it cannot harm the rest."""
        self.dropped = 0
        self._rule = rule
        self.use(cost)
        self.codec = Codec(
            swarm, f"{problem} {type(rule).__name__}", cost.size, rule.curvature_shape(cost.size)
        )
        own_id = name_tag(name) << NONCE_BITS | nonce % (1 << NONCE_BITS)
        self._others = Neighbourhood(own_id, cost.size, forget_after)
        self._health = Health(tolerance)
        self._period = period
        self._clock, self._last_now = 0.0, math.inf
        self._packet_bytes = 0

    def use(self, cost: Cost) -> None:
        """Change the cost at any time. y is derived, so it follows with no further work."""
        self._cost = cost
        self._gradient: Array | None = None

    def decode(self, data: bytes) -> Packet:
        """The packet in `data`. A bad one is counted, and raises `BadPacket`."""
        try:
            return self.codec.decode(data)
        except BadPacket:
            self.dropped += 1
            raise

    def receive(self, packet: Packet) -> None:
        """Take a packet, in any order and any number of times."""
        self._others.receive(packet)

    def tick(self, now: float) -> bytes | None:
        """Update once, without waiting for anyone. Returns the packet to broadcast."""
        # Only forward steps count, so a clock that is reset forgets nobody.
        self._clock += max(0.0, now - self._last_now)
        self._last_now = now
        others = self._others
        view = others.advance(self._clock, self._period, self.weights)
        step = self._try_step(view)
        if step is None:
            return None
        self.y = step.gradient + view.balance
        if step.links:
            others.ledger.hand_over(
                [link.account for link in step.links], step.amounts, others.tick
            )
        self._health.update(self.x, step.x, view, others.ledger, others.tick)
        self.x, self._gradient = step.x, step.gradient

        depth = others.depth
        header = Header(
            depth.root, depth.hops, view.degree, self._health.calm, depth.depth, *self.place
        )
        records = others.records(self.codec, self.x)
        data = self.codec.encode(self.name, header, self.x, self._rule.curvature, records)
        self._packet_bytes = len(data)
        return data

    def _try_step(self, view: View) -> Step | None:
        curvature = self._rule.curvature
        try:
            with np.errstate(all="ignore"):
                if self._gradient is None:
                    self._gradient = self._cost.gradient(self.x)
                    if not finite(self._gradient, _RUNAWAY):
                        raise FloatingPointError("the cost's gradient is not finite")
                    self._rule.use(self._cost)
                step = self._rule.step(self.x, self._gradient, view)
                parts = (step.x, step.gradient, step.amounts, self._rule.curvature)
                if not all(finite(part, _RUNAWAY) for part in parts):
                    raise FloatingPointError("the estimate or its gradient is no longer finite")
        except Exception as error:  # A user's cost can raise anything, and must not stop the node.
            self.fault = str(error) or type(error).__name__
            self._gradient, self._rule.curvature = None, curvature
            return None
        self.fault = ""
        return step

    @property
    def state(self) -> str:
        if self.fault:
            return "diverged"
        if not any(link.hears for link in self._others.links.values()):
            return "alone"
        return "converged" if self._health.converged else "converging"

    def status(self) -> Status:
        others = self._others
        heard = [link for link in others.links.values() if link.hears]
        neighbours = sorted(link.packet.name for link in heard if link.packet)
        return Status(
            state=self.state,
            detail=self.fault,
            ticks=others.tick,
            neighbours=neighbours,
            members=len(others.roster.members) + 1,
            loss=sum(link.loss for link in heard) / max(len(heard), 1),
            packet_bytes=self._packet_bytes,
            dropped=self.dropped,
            clashes=sorted(
                {n for n in (self.name, *neighbours) if name_tag(n) in others.roster.clashes}
            ),
        )
