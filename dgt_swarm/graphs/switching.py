"""The paper's switching signal: the graph at each step, for the simulator and the manager alike."""

from __future__ import annotations

import bisect
from dataclasses import dataclass, field, replace

import numpy as np

from dgt_swarm.arrays import Array, Indices, Mask
from dgt_swarm.graphs import weights
from dgt_swarm.graphs.graph import Graph
from dgt_swarm.graphs.links import Links, in_range, unweighted


@dataclass(frozen=True)
class Layout:
    """A graph that does not depend on positions. Unless `weighted`, the rules set its weights."""

    graph: Graph
    weighted: bool = False


@dataclass
class Topology:
    """The graph as a pure function of the step, the positions and who is alive."""

    reach: Array
    """How far each robot is heard."""
    layouts: tuple[Layout, ...] = ()
    """Graphs that take turns. With none, robots within reach are linked."""
    rules: tuple[str, str | None] = ("metropolis", None)
    """How W and A are made: metropolis, distance or random. With None, A is W."""
    scale: float = 1.0
    """The length that stands in for an unlimited reach under the `distance` rule."""
    period: int = 1
    """Steps between switches of layout, and between draws of the links that fail."""
    redraw: int | None = None
    """Steps between draws of random weights."""
    failure: float = 0.0
    removals: tuple[tuple[int, int, int], ...] = ()
    """The step at which two robots lose their link, and those robots; sorted."""
    balance: bool = False
    """Whether to balance the weights again after every change."""
    keys: tuple[int, int, int] = (0, 1, 2)
    """Seeds for W, A and failures."""
    _asked: object = field(default=None, init=False, repr=False)
    _found: object = field(default=None, init=False, repr=False)
    _graph: Graph = field(init=False, repr=False)

    @property
    def size(self) -> int:
        return len(self.reach)

    @property
    def directed(self) -> bool:
        """Whether any link can be one-way, or weigh more in one direction."""
        if self.layouts:
            return not all(layout.graph.symmetric() for layout in self.layouts)
        return bool((self.reach != self.reach[0]).any())

    def at(
        self,
        step: int,
        positions: Array | None = None,
        alive: Mask | None = None,
        sides: Indices | None = None,
    ) -> Graph:
        """The graph at `step`: the same object as last time, if nothing has changed.

        `positions` has NaN where unknown, and only range graphs need it. Robots that are not
        `alive` have no links, and no link joins different `sides`.
        """
        positions = np.full((self.size, 2), np.nan) if positions is None else positions
        signal = (self._signal(step), _bytes(alive), _bytes(sides))
        asked = (signal, None if self.layouts else positions.tobytes())
        if asked != self._asked:
            links = self._links(step, positions)
            moved = asked if "distance" in self.rules else None
            found = (signal, moved, links[0].tobytes(), links[1].tobytes())
            if found != self._found:
                graph = self._weighted(step, links, positions, alive, sides)
                self._graph, self._found = self._cut(step, graph), found
            self._asked = asked
        return self._graph

    def switches(self, draws: int) -> list[int]:
        """Steps that show every layout before and after each removal, and `draws` random draws."""
        offsets = {turn * self.period for turn in range(len(self.layouts))} | {0}
        if self.failure:
            offsets |= {draw * self.period for draw in range(draws)}
        if self.redraw:
            offsets |= {draw * self.redraw for draw in range(draws)}
        starts = {0, *(removal[0] for removal in self.removals)}
        steps = sorted(start + offset for start in starts for offset in offsets)
        return sorted({self._signal(step): step for step in reversed(steps)}.values())

    def _signal(self, step: int) -> tuple[int, ...]:
        """All that the graph takes from the step."""
        turn = step // self.period
        return (
            turn if self.failure else turn % max(len(self.layouts), 1),
            step // self.redraw if self.redraw else 0,
            bisect.bisect(self.removals, (step + 1,)),
        )

    def _layout(self, step: int) -> Layout | None:
        return self.layouts[step // self.period % len(self.layouts)] if self.layouts else None

    def _links(self, step: int, positions: Array) -> Links:
        if layout := self._layout(step):
            return layout.graph.receivers, layout.graph.senders
        return in_range(positions, self.reach)

    def _weighted(
        self, step: int, links: Links, positions: Array, alive: Mask | None, sides: Indices | None
    ) -> Graph:
        layout = self._layout(step)
        graph = layout.graph if layout else unweighted(self.size, links)
        if alive is not None and not alive.all():
            graph = graph.only(alive[graph.receivers] & alive[graph.senders])
        if sides is not None and sides.any():
            graph = graph.only(sides[graph.receivers] == sides[graph.senders])
        if layout and layout.weighted:
            return graph
        links = graph.receivers, graph.senders
        base = weights.metropolis(self.size, links)

        def by(rule: str, key: int) -> Array:
            if rule == "distance":
                offsets = positions.take(links[0], axis=0) - positions.take(links[1], axis=0)
                reach = np.where(np.isinf(self.reach), self.scale, self.reach)
                scale = np.minimum(reach[links[0]], reach[links[1]])
                return base * weights.nearness(np.hypot(*offsets.T), scale)
            if rule == "random":
                return base * (0.25 + 0.75 * weights.pair_draws(links, key, self._signal(step)[1]))
            return base

        w = by(self.rules[0], self.keys[0])
        graph = replace(graph, w=w, a=by(self.rules[1], self.keys[1]) if self.rules[1] else w)
        return weights.balance(graph) if layout else graph

    def _cut(self, step: int, graph: Graph) -> Graph:
        """Take out removed and failed links. The rest keep their weights, as in the paper."""
        for _, first, second in self.removals[: self._signal(step)[2]]:
            ends = (first, second)
            graph = graph.only(~(np.isin(graph.receivers, ends) & np.isin(graph.senders, ends)))
        if self.failure:
            links = graph.receivers, graph.senders
            draws = weights.pair_draws(links, self.keys[2], step // self.period)
            graph = graph.only(draws >= self.failure)
        return weights.balance(graph) if self.balance else graph


def _bytes(labels: Mask | Indices | None) -> bytes | None:
    return None if labels is None else labels.tobytes()
