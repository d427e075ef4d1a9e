"""Each bid's schedules as a reduced decision diagram, with a layer for each hour.

A path through a bid's diagram is a valid schedule. Arcs carry reduced costs at given prices, so a path's length is its
regret: how much worse it is than the bid's best day. Arcs that lie on no path within a budget are left out, and nodes
with the same future are one node, so that most bids leave no choice in most hours.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from clearing.engine.auction.book import Counts, Flags, Floats
from clearing.engine.auction.schedules import Terms

Codes: TypeAlias = NDArray[np.uint8]
"""An arc as twice the node that it leads to, plus 1 if it strikes the bid."""


_Node: TypeAlias = tuple[tuple[float, int], ...]
"""The regret and the code of each arc, the best first."""


@dataclass(frozen=True)
class Layer:
    """One hour of the `bids` that have more than one arc in it. The others are struck where `settled` says so.

    `arcs` and `regret` are by bid, node and arc. A node's first arc has no regret, and an arc that it lacks has an
    infinite one. `reach` is the least regret of a way to each node. Identical bids are next to each other, and
    `follows` marks all but the first of them.
    """

    bids: Counts
    settled: Flags
    follows: Flags
    arcs: Codes
    regret: Floats
    reach: Floats

    @cached_property
    def as_first(self) -> "Layer":
        """For a day that begins here: one node for each bid, whose arcs include the best way to them."""
        nodes = []
        for arcs, regrets in zip(self.arcs, self.regret + self.reach[:, :, None], strict=True):
            dearest_first = sorted(zip(regrets.ravel().tolist(), arcs.ravel().tolist(), strict=True), reverse=True)
            least = {code: regret for regret, code in dearest_first if regret < np.inf}
            nodes.append([tuple(sorted((regret, code) for code, regret in least.items()))])
        arcs, regret = _tables(nodes, 1)
        return replace(self, arcs=arcs, regret=regret)


def strikes(arcs: Codes) -> Codes:
    return arcs & np.uint8(1)


def leads_to(arcs: Codes) -> Codes:
    return arcs >> np.uint8(1)


def _tables(nodes: Sequence[Sequence[_Node]], most_nodes: int) -> tuple[Codes, Floats]:
    most_arcs = max((len(node) for some in nodes for node in some), default=2)
    table = np.full((len(nodes), most_nodes, most_arcs, 2), (np.inf, 0))
    for bid, some in enumerate(nodes):
        for place, node in enumerate(some):
            table[bid, place, : len(node)] = node
    return table[..., 1].astype(np.uint8), table[..., 0]


def carried(values: NDArray, bids: Counts, to: Counts) -> NDArray:
    """Rows for some bids as rows for others, with zeros for the bids that had none."""
    _, old, new = np.intersect1d(bids, to, assume_unique=True, return_indices=True)
    moved = np.zeros((len(to), *values.shape[1:]), dtype=values.dtype)
    moved[new] = values[old]
    return moved


def _mimicry(layers: Sequence[Layer]) -> Floats:
    """By bid of the first layer and two of its nodes: the most regret that it adds to follow from the one the struck
    hours of any path from the other. This is a weighted simulation relation, and infinite where it cannot follow."""
    nodes = layers[0].arcs.shape[1]
    bids, added = np.zeros(0, dtype=np.int64), np.zeros((0, nodes, nodes))
    for layer in reversed(layers):
        later, each = carried(added, bids, layer.bids), np.arange(len(layer.bids))[:, None, None]
        bids, added = layer.bids, np.full_like(later, -np.inf)
        for on in (0, 1):
            regrets = np.where(strikes(layer.arcs) == on, layer.regret, np.inf)
            regret, to = regrets.min(axis=2), np.take_along_axis(leads_to(layer.arcs), regrets.argmin(2)[..., None], 2)
            exists = np.isfinite(regret)[:, None, :]
            more = regret[:, :, None] - np.where(exists, regret[:, None, :], 0)
            added = np.where(exists, np.maximum(added, more + later[each, to, to.swapaxes(1, 2)]), added)
        added[added == -np.inf] = 0
    return added


def overlaps(layers: Sequence[Layer], first: int) -> list[Floats]:
    """For each layer before `first`, by bid and the node that an arc leads to: the most of the regret spent so far
    that a day beginning at `first` could count again. Such a day takes the cheapest way to its struck hours."""
    found: list[Floats] = []
    entering = (layers[first].reach[:, :, None] + _mimicry(layers[first:])).min(axis=1)
    for layer, later in reversed(list(pairwise(layers[: first + 1]))):
        found.append(leaving := carried(entering, later.bids, layer.bids))
        onward = leaving[np.arange(len(layer.bids))[:, None, None], layer.arcs >> 1] - layer.regret
        entering = onward.max(axis=2, initial=0)
    return found[::-1]


class Diagrams:
    """A state counts the hours for which a bid has been on, up to its minimum, or else those for which it has been off.

    `earnings` are by bid and hour, like `held`, which is 1 for on and -1 for off. Bids with the same number in
    `kinds` are identical. `least` is what all the bids' best days cost together, net of their earnings.
    """

    def __init__(self, terms: Terms, earnings: Floats, kinds: Counts, held: Counts) -> None:
        self._kinds = kinds
        bids, self.hours = earnings.shape
        run, rest = terms.min_run[:, None], terms.min_down[:, None]
        state = np.arange(int((run + rest).max(initial=1)))
        is_on, may_stop, may_start = state < run, state == run - 1, state == run + rest - 1
        after_off = np.where(is_on, run, np.minimum(state + 1, run + rest - 1))
        after_on = np.where(is_on, np.minimum(state + 1, run - 1), 0)
        self._after = np.stack([after_off, after_on])
        self._first = np.where(terms.running_before, terms.min_run, terms.min_run + terms.min_down) - 1

        stopping = np.where(is_on & ~may_stop, np.inf, 0)
        starting = np.where(is_on, 0, np.where(may_start, terms.startup[:, None], np.inf))
        hourly = np.where(terms.offered & (held >= 0), terms.running[:, None] - earnings, np.inf)
        each, to_go = np.arange(bids), stopping
        self._regret = np.empty((self.hours, 2, bids, len(state)))
        for t in reversed(range(self.hours)):
            arcs = np.stack([np.where(held[:, t, None] > 0, np.inf, stopping), starting + hourly[:, t, None]])
            arcs += to_go[each[:, None], self._after]
            to_go = arcs.min(axis=0)
            self._regret[t] = arcs - np.where(np.isfinite(to_go), to_go, 0)
        self.least = float(to_go[each, self._first].sum())

        self.best_days = np.zeros((bids, self.hours), dtype=bool)
        self._second_best = np.full(bids, np.inf)
        at = self._first
        for t, regret in enumerate(self._regret):
            off, on = regret[:, each, at]
            self.best_days[:, t] = on < off
            self._second_best = np.minimum(self._second_best, np.maximum(off, on))
            at = self._after[(on < off).astype(int), each, at]

    def regret(self, first: int, struck: Flags) -> float:
        """The least regret of days that end with those struck hours, which are by hour, from `first` on, and bid."""
        each = np.arange(len(self._first))
        reach = np.full(self._after.shape[1:], np.inf)
        reach[each, self._first] = 0
        for t, regret in enumerate(self._regret):
            arcs, reach = reach + regret, np.full_like(reach, np.inf)
            if t >= first:
                arcs[1 - struck[t - first], each] = np.inf
            np.minimum.at(reach, (each[:, None], self._after), arcs)
        return float(reach.min(axis=1).sum())

    def layers(self, budget: float) -> list[Layer]:
        """They hold every schedule whose regret is within the budget."""
        in_doubt = np.flatnonzero(self._second_best <= budget)
        in_doubt = in_doubt[np.argsort(self._kinds[in_doubt], kind="stable")]
        reduced = {bid: self._reduced(bid, budget) for bid in in_doubt.tolist()}
        most_nodes = max((len(nodes) for diagram in reduced.values() for nodes in diagram), default=1)
        layers: list[Layer] = []
        before, reached = np.zeros(0, dtype=np.int64), np.zeros((0, most_nodes))
        for t in range(self.hours):
            choosing = {bid: nodes[t] for bid, nodes in reduced.items() if len(nodes[t]) > 1 or len(nodes[t][0]) > 1}
            bids = np.array(list(choosing), dtype=np.int64)
            settled = self.best_days[:, t].copy()
            settled[bids] = False
            arcs, regret = _tables(list(choosing.values()), most_nodes)
            reach = carried(reached, before, bids)
            layers.append(Layer(bids, settled, np.diff(self._kinds[bids], prepend=-1) == 0, arcs, regret, reach))
            before, reached = bids, np.full_like(reach, np.inf)
            np.minimum.at(reached, (np.arange(len(bids))[:, None, None], arcs >> 1), reach[:, :, None] + regret)
        return layers

    def _arcs(self, bid: int, budget: float) -> Iterator[dict[int, list[tuple[float, int, int]]]]:
        """For each hour and each state in reach: the regret, the choice and the next state of its arcs, best first."""
        after = self._after[:, bid].tolist()
        reached = {int(self._first[bid]): 0.0}
        for regret in self._regret[:, :, bid].tolist():
            arcs = {
                state: sorted(
                    (regret[on][state], on, after[on][state]) for on in (0, 1) if so_far + regret[on][state] <= budget
                )
                for state, so_far in reached.items()
            }
            before, reached = reached, {}
            for state, some in arcs.items():
                for more, _, following in some:
                    reached[following] = min(before[state] + more, reached.get(following, np.inf))
            yield arcs

    def _reduced(self, bid: int, budget: float) -> list[list[_Node]]:
        """From the last hour back, states with the same arcs become one node."""
        layers: list[list[_Node]] = []
        node_of: dict[int, int] = {}
        for arcs in reversed(list(self._arcs(bid, budget))):
            nodes: dict[_Node, int] = {}
            later, node_of = node_of, {}
            for state, some in arcs.items():
                node = tuple((regret, 2 * later.get(following, 0) + on) for regret, on, following in some)
                node_of[state] = nodes.setdefault(node, len(nodes))
            layers.append(list(nodes))
        return layers[::-1]
