"""One robot's protocol stack. The host brings it frames and the time, and sends what it returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from dgt_swarm.arrays import Array
from dgt_swarm.core.frames.codec import FRAME, NOWHERE, BadPacket, Codec, Packet, tokens_that_fit
from dgt_swarm.core.frames.gate import Gate
from dgt_swarm.core.frames.outbox import Outbox
from dgt_swarm.core.frames.pieces import Assembler
from dgt_swarm.core.frames.turns import Air, Turns
from dgt_swarm.core.ids import name_tag, new_id
from dgt_swarm.core.items import PIECE, STOPS, Content
from dgt_swarm.core.mail import formats
from dgt_swarm.core.mail.office import Office
from dgt_swarm.core.members import group
from dgt_swarm.core.members.choice import NEIGHBOURS
from dgt_swarm.core.members.group import Group, Weights
from dgt_swarm.core.members.status import read_status
from dgt_swarm.core.members.stops import Stops, read_requests
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.rule import Conditions, Rule
from dgt_swarm.core.method.solver import Solver
from dgt_swarm.core.method.survey import Survey
from dgt_swarm.core.varints import MALFORMED

_BEACON_GAP, _MOVED = 0.09, 0.02  # Seconds, and metres.
_NAME_EVERY = 32  # Rounds, for a listener that we do not hear.


@dataclass(frozen=True)
class Status:
    """What a robot reports about itself."""

    state: str
    """converging, converged, alone, waiting, diverged or infeasible."""
    detail: str
    ticks: int
    neighbours: list[str]
    links: int
    """How many robots it works with."""
    members: int
    """The robots whose data it counts, itself included."""
    loss: float
    packet_bytes: int
    """The size of its last frame."""
    bytes_out: int
    bytes_in: int
    dropped: int
    clashes: list[str]
    """Names that two running robots share."""


class Agent:
    """`nonce` must be drawn afresh at each start, so that peers can tell a restart.

    `frame` is the most bytes in a frame, `budget` the most in a second, and `neighbours` the most
    working links. That limit does not hold while a manager announces a network that is `laid_out`.
    A transport adds `wrapping` bytes to each frame. On shared `air`, robots take turns.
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
        wrapping: int = 0,
        air: Air | None = None,
        heartbeat: float = group.HEARTBEAT,
        key: bytes = b"",
        neighbours: float = NEIGHBOURS,
        laid_out: bool = False,
    ) -> None:
        self.name, self.id = name, new_id(name, nonce)
        self.weights: Mapping[str, Weights] | None = None
        """A manager's weights by neighbour. With None, the agent chooses its own links."""
        self.place = NOWHERE
        """The position and radio reach to tell others, if the host knows them."""
        self.beacon = False
        """Whether others keep clear of it, so that a change of place is worth a frame."""
        self.provisional = False
        """Whether the model's cost rests on another topic, which has yet to begin."""
        self.why_infeasible = "the members' constraints have no point in common"
        self.bytes_out = self.bytes_in = self.largest_frame = 0

        problem = f"{problem} {type(rule).__name__} {cost.size}"
        readers = {**formats.READERS, **group.READERS, STOPS: read_requests}
        self.codec, self._assembler = Codec(swarm, problem, readers, key), Assembler()
        self._gate = Gate(nonce) if key else None
        self._turns = Turns(self.id, air, frame, wrapping) if air else None
        self._outbox = Outbox(self.codec, self.id, frame, budget, wrapping, self._turns)
        self.stops = Stops(self.id)
        self._office = Office(self.id, period, self._outbox.room)
        self.group = Group(self._office, forget_after, self._outbox.room, heartbeat)
        self.board, self.survey = self.group.board, Survey(self.group)
        self._tolerance, self._laid_out = tolerance, laid_out
        self._most_links = neighbours if rule.thrifty else math.inf
        self._solvers: list[Solver] = []
        self.model = self.add_problem(cost, rule)
        self.survey.describe(cost)

        self._last_now, self._last_round, self._eager = math.inf, 0.0, True
        self._told = (math.inf, math.inf), -math.inf
        self._ticks = self._dropped = self._last_frame = 0

    def add_problem(self, cost: Cost, rule: Rule, awake: bool = True) -> Solver:
        """Solve one more problem over the same links. Every robot must add the same ones."""
        self._solvers.append(Solver(self.group, cost, rule, self._tolerance, awake))
        return self._solvers[-1]

    def use(self, cost: Cost) -> None:
        """Change the model's cost."""
        self.model.use(cost)
        self.survey.describe(cost)

    def decode(self, data: bytes) -> Packet:
        """The frame in `data`. A bad one is counted, and raises `BadPacket`."""
        try:
            return self.codec.decode(data)
        except BadPacket:
            self._dropped += 1
            raise

    def receive(self, packet: Packet) -> None:
        """Take a frame, in any order and any number of times."""
        if packet.sender == self.id:
            return
        self.bytes_in += packet.size
        if self._gate and not self._gate.admits(packet.sender, packet.sequence, packet.tokens):
            return
        if STOPS in packet.content:
            self.stops.hear(packet.content[STOPS])
        try:
            self._take(packet, packet.content)
            for piece in packet.content.get(PIECE, ()):
                if item := self._assembler.add(packet.sender, piece):
                    self._take(packet, {item[0]: self.codec.readers[item[0]]([item[1]])})
        except (*MALFORMED, KeyError):
            self._dropped += 1
        if self._turns:
            self._share_air(self._turns)
            self._turns.hear(packet.sender, packet.size, self._office.now)

    def _take(self, packet: Packet, content: Content) -> None:
        sender = self._office.hear(packet.sender, packet.sequence, packet.name, content)
        if packet.place is not NOWHERE and packet.sequence == sender.hearing.sequence:
            sender.place = packet.place[:2]
        self._office.sort(sender, packet.sequence, content)
        self.group.receive(sender, packet.sequence, content)

    def tick(self, now: float) -> list[bytes]:
        """Update once, without waiting for anyone. Returns the frames to broadcast, if any."""
        # Only forward steps count, so a clock that is reset forgets nobody.
        elapsed, self._last_now = max(0.0, now - self._last_now), now
        office = self._office
        self.group.watch(office.now + elapsed)
        self._ticks += 1
        if self._outbox.ready(elapsed):
            rested = office.now - self._last_round >= office.heartbeat - office.period / 2
            if self._eager or rested or office.woken or self.group.restless:
                self._round()
            elif office.relay.ready(office.now) or (self.beacon and self._has_moved()):
                self._outbox.put("", self.place, office.forwarded())
        if self._outbox.open:
            if requests := self.stops.due(office.now, self._outbox.room):
                self._outbox.rush(self.place, (STOPS, requests))
            if self._turns:
                self._share_air(self._turns)
        frames = self._outbox.take()
        for frame in frames:
            self._told = self.place[:2], office.now
            self.bytes_out, self._last_frame = self.bytes_out + len(frame), len(frame)
            self.largest_frame = max(self.largest_frame, len(frame))
        return frames

    def _has_moved(self) -> bool:
        there, then = self._told
        return self._office.now - then > _BEACON_GAP and math.dist(self.place[:2], there) > _MOVED

    def _share_air(self, turns: Turns) -> None:
        office, members = self._office, self.group.roster.members
        known = bool(office.close) or any(contact.hears_us for contact in office.heard.values())
        crowd = max([0, *(read_status(contact.status).degree for contact in office.heard.values())])
        turns.share_with([*members, *office.heard], known, crowd)
        office.pace(turns.cycle)

    def _round(self) -> None:
        office, group, survey = self._office, self.group, self.survey
        since, self._last_round = office.now - self._last_round, office.now
        ticks = 1.0 if self._eager else max(1.0, since / office.period)
        whole = self._laid_out and self.weights is not None
        group.advance(ticks, self.weights, math.inf if whole else self._most_links)
        self.model.conditions = Conditions(survey.infeasible, survey.one_sided, self.provisional)
        for solver in self._solvers:
            solver.round()
        if self.model.fault:  # A failing robot falls silent, so the others forget it.
            self._eager = True
            return
        self._eager = any(solver.eager for solver in self._solvers) or group.restless
        items = office.outgoing(self._outbox.sequence + 1, self._eager, group.status())
        items += group.outgoing(ticks)
        unintroduced = not (group.links.working and self._eager) or group.links.introducing
        named = unintroduced or group.links.round % _NAME_EVERY == 0
        room = tokens_that_fit(self._outbox.room)
        tokens = self._gate.tokens(office.now, room) if self._gate else ()
        self._outbox.put(self.name if named else "", self.place, items, tokens)

    @property
    def x(self) -> Array:
        return self.model.x

    @property
    def y(self) -> Array:
        return self.model.y

    @property
    def fault(self) -> str:
        return self.model.fault

    @property
    def muted(self) -> set[str]:
        """Robots whose frames it has no use for at present."""
        return set() if self._turns else self.group.links.muted  # Every frame keeps the time.

    @property
    def period(self) -> float:
        """The seconds between its chances to send."""
        return self._office.period

    @property
    def members(self) -> set[int]:
        """The name tags of the robots whose data it counts."""
        return set(self.group.roster.lives)

    @property
    def state(self) -> str:
        if self.model.fault:
            return "diverged"
        if self.survey.infeasible:
            return "infeasible"
        if self.model.rule.waiting:
            return "waiting"
        if not self._office.heard:
            return "alone"
        return "converged" if self.model.converged and self.survey.informed else "converging"

    def status(self) -> Status:
        heard, roster = self._office.heard.values(), self.group.roster
        neighbours = sorted({contact.name for contact in heard if contact.name})
        return Status(
            state=self.state,
            detail=self.fault
            or (self.why_infeasible if self.survey.infeasible else self.model.rule.waiting),
            ticks=self._ticks,
            neighbours=neighbours,
            links=len(self.group.links.working),
            members=roster.count,
            loss=sum(contact.hearing.loss for contact in heard) / max(len(heard), 1),
            packet_bytes=self._last_frame,
            bytes_out=self.bytes_out,
            bytes_in=self.bytes_in,
            dropped=self._dropped,
            clashes=sorted({n for n in (self.name, *neighbours) if name_tag(n) in roster.clashes}),
        )
