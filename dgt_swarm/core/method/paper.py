"""The update of "Discretized Distributed Optimization over Dynamic Digraphs", corrected."""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.mail.mailbox import Mailbox, Priority
from dgt_swarm.core.mail.topic import Topic
from dgt_swarm.core.members.group import Group, Weights
from dgt_swarm.core.members.link import Link, LinkState
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.packing import LARGEST, finite
from dgt_swarm.core.method.rule import LISTEN_ROUNDS, Balance, Conditions, Step
from dgt_swarm.core.method.stillness import Disagreement, Stillness

_LIPSCHITZ = struct.Struct("<d")


@dataclass(eq=False)
class _Totals:
    link: Link
    box: Mailbox
    sent: Array
    received: Array
    their_x: Array | None = None
    told: Array | None = None


class PaperRule:
    """Gradient tracking with a scalar step, on a ledger that no lost packet can corrupt.

        x_i     <- x_i - eta sum_j w_ij (x_i - x_j) - eta alpha y_i
        y_i      = grad f_i(x_i) + sum_j (received_ij - sent_ij)
        sent_ij <- sent_ij + eta a_ji y_i

    `sent_ij` is a running total, and `received_ij` is the newest `sent_ji` that has arrived. With
    no `alpha`, the step eta alpha is `gain` over the largest Lipschitz constant heard of, which
    travels as the topic's bulletin.
    """

    thrifty, begun, waiting = False, True, ""
    stillness = Stillness

    def __init__(self, eta: float, alpha: float | None = None, gain: float = 0.3) -> None:
        self._eta, self._alpha, self._gain = eta, alpha, gain
        self._y: Array | None = None
        self._lipschitz, self._edition, self._lag = 0.0, 0, 1.0
        self._totals: dict[int, _Totals] = {}
        self._w: dict[_Totals, float] = {}
        self._readers: list[_Totals] = []

    def join(self, topic: Topic, group: Group, size: int) -> None:
        self._topic, self._group, self._size = topic, group, size
        self._changed, self._ledger = group.links.watch(), Balance(size)

    def use(self, cost: Cost) -> None:
        self._cost = cost
        self._allow_for(cost.lipschitz())

    def step(self, x: Array, gradient: Array, conditions: Conditions) -> Step:
        group, gaps = self._group, np.zeros(len(x))
        fresh = self._read()
        for totals in fresh:
            # These messages crossed the last round's graph, so they take its weights.
            if totals.box.direct and totals.their_x is not None:
                gaps += self._w.get(totals, 0.0) * (x - totals.their_x)

        working = [self._totals_of(link) for link in group.links.working.values()]
        present = [totals for totals in working if group.present(totals.link.contact)]
        in_touch = bool(present) if group.weights is None else group.degree > 0
        # Out of touch, keep x still: a robot's own cost may have no minimum.
        hold = not in_touch and (group.links.round <= LISTEN_ROUNDS or bool(self._ledger.terms))
        if self._y is not None and not hold:
            x = x - self._eta * gaps - self._step_size(present) * self._y
            gradient = self._cost.gradient(x)
        y = gradient + self._ledger.total
        self._y = None if hold else y

        weights = self._weights(present)
        self._w = {totals: given.w_ij for totals, given in weights.items()}
        listeners = [totals for totals, given in weights.items() if given.a_ji or given.w_ji]
        self._readers = list(dict.fromkeys([*working, *listeners]))
        for totals, given in weights.items():
            if given.a_ji:
                totals.sent = totals.sent + self._eta * given.a_ji * y
                self._enter(totals)
        return Step(x, gradient, y, bool(fresh))

    def write(self, x: Array) -> None:
        for totals in self._readers:
            if not totals.box.backed_up:
                self._tell(totals, x, Priority.ROUTINE)
        for totals in self._totals.values():
            # A link that has closed must still deliver its last total.
            if totals.told is not totals.sent and totals not in self._readers:
                self._tell(totals, x, Priority.URGENT)

    def _tell(self, totals: _Totals, x: Array, priority: Priority) -> None:
        totals.told = totals.sent
        totals.box.write(np.concatenate((x, totals.sent)).astype("<f8").tobytes(), priority)

    def _read(self) -> list[_Totals]:
        for peer, link in self._changed.items():
            if totals := self._totals.get(peer):
                self._enter(totals)
                if link.state is LinkState.DISCARDED:
                    del self._totals[peer]
                elif link.state is not LinkState.GONE and totals.sent.any():
                    totals.told = None  # The peer may have discarded its side meanwhile.
        self._changed.clear()
        fresh = []
        for box in self._topic.collect():
            totals = self._totals_of(self._group.links.link(box.contact))
            if len(box.text) == 16 * self._size and finite(pair := np.frombuffer(box.text, "<f8")):
                totals.their_x, totals.received = pair[: self._size], pair[self._size :]
                self._enter(totals)
                fresh.append(totals)
            if len(box.bulletin) == _LIPSCHITZ.size:
                (theirs,) = _LIPSCHITZ.unpack(box.bulletin)
                self._allow_for(theirs if theirs < LARGEST else 0.0)
        return fresh

    def _totals_of(self, link: Link) -> _Totals:
        if link.peer not in self._totals:
            zero, box = np.zeros(self._size), self._topic.box(link.contact)
            self._totals[link.peer] = _Totals(link, box, zero, zero, told=zero)
        return self._totals[link.peer]

    def _enter(self, totals: _Totals) -> None:
        counted = totals.link.state in (LinkState.IDLE, LinkState.WORKING)
        used = totals.sent.any() or totals.received.any()
        self._ledger.put(
            totals.link.peer, totals.received - totals.sent if counted and used else None
        )

    def _allow_for(self, lipschitz: float) -> None:
        if not lipschitz <= self._lipschitz:
            self._lipschitz, self._edition = lipschitz, self._edition + 1
            self._topic.publish(self._edition, _LIPSCHITZ.pack(lipschitz))

    def _step_size(self, present: list[_Totals]) -> float:
        if self._alpha is not None:
            return self._eta * self._alpha
        # Feedback that comes late must be gentler.
        boxes = (totals.box for totals in present if totals.box.acknowledged)
        round_trip = max((box.written + 1 - box.acknowledged for box in boxes), default=0)
        self._lag += 0.05 * (max(1.0, round_trip / 4) - self._lag)
        return self._gain / (self._lag * self._lipschitz or 1.0)

    def _weights(self, present: list[_Totals]) -> dict[_Totals, Weights]:
        """The manager's, or else Metropolis weights."""
        if self._group.weights is not None:
            given = self._group.weighted_links().items()
            return {self._totals_of(k): w for k, w in given if k.state is not LinkState.GONE}
        degree, weights = self._group.degree, {}
        for totals in present:
            link = totals.link
            w = 1 / (1 + max(degree, link.status.degree if link.contact.hears else 0))
            weights[totals] = Weights(w, w, w if link.contact.hears_us else 0.0)
        return weights

    def disagreement(self, x: Array) -> Disagreement:
        if not all(map(self._group.has, self._ledger.terms)):
            return Disagreement(math.inf)
        working = [self._totals_of(link) for link in self._group.links.working.values()]
        known = [totals.their_x for totals in working if totals.their_x is not None]
        gap = max([float(np.linalg.norm(x - theirs)) for theirs in known], default=math.inf)
        closed = [each for each in self._totals.values() if each.link.state is LinkState.IDLE]
        delivered = all(totals.box.waiting is None or totals in self._readers for totals in closed)
        return Disagreement(gap, delivered and len(known) == len(working))

    def noise(self) -> float:
        return 0.0

    def stiffness(self) -> Array:
        return np.full(self._size, self._lipschitz)
