"""One robot's optimiser. The host brings it frames and the time, and sends what it returns."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.choice import NEIGHBOURS
from dgt_swarm.core.dispatch import Dispatch
from dgt_swarm.core.health import Health, Status
from dgt_swarm.core.link import Link, Weights
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.stiffness import Stiffness
from dgt_swarm.core.neighbourhood import Neighbourhood
from dgt_swarm.core.outbox import Outbox
from dgt_swarm.core.packing import LARGEST, finite
from dgt_swarm.core.rule import Rule, Step, View
from dgt_swarm.core.wire import (
    FRAME,
    INFORMED,
    NONCE_BITS,
    NOWHERE,
    OBJECTS,
    SETTLED,
    BadPacket,
    Codec,
    Packet,
    Standing,
    name_tag,
)

RUNAWAY = "the estimate grew without bound"
INFEASIBLE = "the members' constraints have no point in common"

_GROWTH = 1e15  # A runaway is this much larger than the first estimate that was not zero.
_SAFE = LARGEST / 1e10  # Far enough below what peers refuse that totals stay below it too.
_STALL_ROUNDS = 200
_BURST_ROUNDS = 1000


class Agent:
    """`nonce` must be drawn afresh at each start, so that peers can tell a restart.

    `frame` is the most bytes in a frame, `budget` the most in a second, and `neighbours` the most
    working links.
    """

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
        frame: int = FRAME,
        budget: float = math.inf,
        neighbours: float = NEIGHBOURS,
    ) -> None:
        self.name = name
        self.x: Array = cost.first_estimate()
        self._y: Array = np.zeros(cost.size)
        self.weights: Mapping[str, Weights] | None = None
        """A manager's weights by neighbour. With None, the agent chooses its own links."""
        self.place = NOWHERE
        """The position and radio reach to tell others, if the host knows them."""
        self.fault = ""
        """Why the last round failed. A failing agent stays silent, so it cannot harm the rest."""
        self.objects = False
        self.bytes_out = self.bytes_in = self.largest_frame = 0
        self.codec = Codec(swarm, f"{problem} {type(rule).__name__} {cost.size}")
        self._rule = rule
        own_id = name_tag(name) << NONCE_BITS | nonce % (1 << NONCE_BITS)
        self._others = Neighbourhood(own_id, cost.size, rule, period, forget_after, neighbours)
        self._outbox = Outbox(self.codec, own_id, frame, budget)
        self._dispatch = Dispatch(name, self._others, rule, self._outbox)
        self._health = Health(tolerance, self.x)
        self._last_now, self._next_round, self._limit = math.inf, 0.0, 0.0
        self._ticks = self._dropped = self._last_frame = self._changes = 0
        self._progress: tuple[object, int] = (None, 0)
        self.use(cost)

    def use(self, cost: Cost) -> None:
        """Change the cost at any time. y is derived, so it follows with no further work."""
        self._cost = cost
        self._gradient: Array | None = None
        self._others.woken, self._changes = True, -1

    def set_objection(self, objects: bool) -> None:
        """Say whether the robot's constraints have been found to exclude the others'."""
        if objects != self.objects:
            self.objects = objects
            self.use(self._cost)

    def decode(self, data: bytes) -> Packet:
        """The frame in `data`. A bad one is counted, and raises `BadPacket`."""
        try:
            return self.codec.decode(data)
        except BadPacket:
            self._dropped += 1
            raise

    def receive(self, packet: Packet) -> None:
        """Take a frame, in any order and any number of times."""
        self.bytes_in += packet.size
        self._others.receive(packet)

    def tick(self, now: float) -> list[bytes]:
        """Update once, without waiting for anyone. Returns the frames to broadcast, if any."""
        # Only forward steps count, so a clock that is reset forgets nobody.
        elapsed, self._last_now = max(0.0, now - self._last_now), now
        others = self._others
        others.watch(others.now + elapsed)
        self._ticks += 1
        if self._outbox.ready(elapsed):
            if others.woken or others.now >= self._next_round:
                self._round()
            elif others.relay.queue:
                self._dispatch.forward(self.place)
        return self._counted(self._outbox.take())

    def _counted(self, frames: list[bytes]) -> list[bytes]:
        for frame in frames:
            self.bytes_out, self._last_frame = self.bytes_out + len(frame), len(frame)
            self.largest_frame = max(self.largest_frame, len(frame))
        return frames

    def _round(self) -> None:
        others, health = self._others, self._health
        view = others.advance(self.weights)
        if (marks := self._marks()) != INFORMED:
            one_sided = 0 < marks & INFORMED < INFORMED
            view = view._replace(paused=bool(marks & OBJECTS), one_sided=one_sided)
        step = self._try_step(view)
        if step is None:
            self._next_round = 0.0
            return
        self.x, self._gradient, self._y = step

        engaged = list(others.engaged.values())
        changes, self._changes = self._changes, others.changes + others.roster.changes
        disturbed = changes != self._changes
        if disturbed or not marks & OBJECTS:
            health.update(self.x, engaged, disturbed, others)
        eager = self._eager(engaged)
        self._next_round = 0.0 if eager else others.now + others.heartbeat - others.period / 2
        standing = Standing(
            eager,
            self._own_marks(),
            others.spare,
            SETTLED if health.converged else health.calm,
            others.roster.count,
            view.degree,
            self._rule.accounts,
        )
        self._dispatch.round(self.x, standing, self.place)

    def _eager(self, engaged: list[Link]) -> bool:
        """Whether the full rate is of any use."""
        others, health = self._others, self._health
        if (progress := (health.calm, health.moved_at)) != self._progress[0]:
            self._progress = progress, others.round
        waiting = not (health.converged and engaged)
        if not self._rule.lean or (waiting and others.round < self._progress[1] + _STALL_ROUNDS):
            return True
        # A burst of loss is so many frames long, and only the full rate gets through it soon.
        since = others.now - _BURST_ROUNDS * others.period
        return any(not link.answered and link.answers.until > since for link in engaged)

    def _own_marks(self) -> int:
        return (INFORMED - self._cost.lacks) * self._cost.informed | OBJECTS * self.objects

    def _marks(self) -> int:
        return self._own_marks() | self._others.roster.marks()

    def _try_step(self, view: View) -> Step | None:
        try:
            with np.errstate(all="ignore"):
                if self._gradient is None:
                    if self._cost.limits:
                        self.x = self._cost.limits.inside(self.x)
                    self._gradient = self._cost.gradient(self.x)
                    if not finite(self._gradient, _SAFE):
                        raise FloatingPointError("the cost's gradient is not finite")
                    self._rule.use(self._cost)
                step = self._rule.step(self.x, self._gradient, view)
                if not self._limit and step.x.any():
                    self._limit = min(_SAFE, _GROWTH * max(1.0, np.abs(step.x).max()))
                if not finite(step.x, self._limit or _SAFE):
                    raise FloatingPointError(RUNAWAY)
                if not finite(step.y, _SAFE):
                    raise FloatingPointError("the cost's gradient is not finite")
        except Exception as error:  # A user's cost can raise anything, and must not stop the node.
            self.fault, self._gradient = str(error) or type(error).__name__, None
            return None
        self.fault = ""
        return step

    @property
    def y(self) -> Array:
        """The gradient tracker: the gradient plus all forces, less what constraints bear."""
        if self._cost.limits and self._gradient is not None:
            with contextlib.suppress(Exception):  # A failing prox is reported by the next round.
                stiffness = Stiffness(self._rule.curvature.root).diagonal
                return self._cost.limits.unopposed(self.x, self._y, stiffness)
        return self._y

    @property
    def muted(self) -> set[str]:
        """Robots whose frames it has no use for at present."""
        return self._others.muted

    @property
    def members(self) -> set[int]:
        """The name tags of the robots whose data it counts."""
        return {each >> NONCE_BITS for each in (self._others.id, *self._others.roster.members)}

    @property
    def state(self) -> str:
        others = self._others
        if self.fault:
            return "diverged"
        if self._marks() & OBJECTS:
            return "infeasible"
        if not any(link.hears for link in others.busy.values()):
            return "alone"
        settled = self._health.converged and others.engaged and self._marks() == INFORMED
        return "converged" if settled else "converging"

    def status(self) -> Status:
        others = self._others
        heard = [link for link in others.busy.values() if link.hears]
        neighbours = sorted(link.name for link in heard if link.name)
        return Status(
            state=self.state,
            detail=self.fault or INFEASIBLE * bool(self._marks() & OBJECTS),
            ticks=self._ticks,
            neighbours=neighbours,
            links=len(others.engaged),
            members=others.roster.count,
            loss=sum(link.loss for link in heard) / max(len(heard), 1),
            packet_bytes=self._last_frame,
            bytes_out=self.bytes_out,
            bytes_in=self.bytes_in,
            dropped=self._dropped + others.malformed,
            clashes=sorted(
                {n for n in (self.name, *neighbours) if name_tag(n) in others.roster.clashes}
            ),
        )
