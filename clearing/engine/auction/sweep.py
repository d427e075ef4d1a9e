"""Forward dynamic programming over the hours, for all bids together, pruned by a Lagrangian bound.

A selection costs the Lagrangian bound plus its *excess*: the regret of each bid's schedule and the loss of each hour.
None of those is negative, so a part of a day whose excess is over the budget can be dropped. A state is a node of each
bid's decision diagram, and of two ways to one state only the cheaper is kept. That is what branch and bound lacks: it
multiplies the doubts of the morning by those of the evening, where this adds them.

With more states than its width it is a beam search, which keeps the most promising and proves less.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from clearing.engine.auction.book import Counts, Flags, Floats
from clearing.engine.auction.diagrams import Codes, Layer, carried, leads_to, overlaps, strikes
from clearing.engine.auction.expansion import CHUNK, Beam, Expansion, Future, products, spread
from clearing.engine.auction.hourly import Cuts
from clearing.engine.auction.work import Work

CANDIDATES_A_STATE = 4
MOST_NODES = 25_000_000
"""Of all bids in all the states of one hour. It narrows the beam on a vast fleet, which keeps memory under 2 GB."""
SAMPLE = 256
CANDIDATES_A_CUT, MOST_NEW_CUTS = 4000, 16
LAYER_WORK, BID_WORK, NUMBER_WORK = 1200, 60, 0.003


@dataclass(frozen=True)
class Swept:
    """`struck` is the best path found, by hour and bid, and `excess` is what the cuts make of it. No path has less
    than `least`, and `complete` says that the width hid none that is better. `ties` are where all
    the best paths are struck, and where any is. `tightest` is the place of the hour that lacked width most."""

    struck: Flags | None
    excess: float
    least: float
    complete: bool
    ties: tuple[Flags, Flags] | None = None
    tightest: int | None = None


class _Ways(NamedTuple):
    """The cheapest ways to the states of one hour: first one for each state in turn, and then those that tie."""

    state: np.ndarray
    parent: np.ndarray
    struck: Codes


def _keys(rows: Codes) -> np.ndarray:
    """A hash of each row. Rows with one key are still compared, so a collision does no harm."""
    padded = np.zeros((len(rows), rows.shape[1] // 8 * 8 + 8), dtype=np.uint8)
    padded[:, : rows.shape[1]] = rows
    keys = np.zeros(len(rows), dtype=np.uint64)
    for word in padded.view("<u8").T:
        keys = (keys ^ word) * np.uint64(0x9E3779B97F4A7C15)
        keys ^= keys >> np.uint64(29)
    return keys


def _cheapest_of_each(layer: Layer, nodes: Codes, excess: Floats) -> Counts:
    """For each row, the cheapest that is the same state. It makes no difference which of identical bids is where."""
    firsts = np.flatnonzero(~layer.follows).tolist()
    for first, stop in zip(firsts, [*firsts[1:], len(layer.bids)], strict=False):
        if stop - first > 1:
            nodes[:, first:stop].sort(axis=1)
    keys = _keys(nodes)
    order = np.lexsort((excess, keys))
    repeated = np.flatnonzero(keys[order[1:]] == keys[order[:-1]]) + 1
    leads = np.ones(len(order), dtype=bool)
    leads[repeated] = (nodes[order[repeated]] != nodes[order[repeated - 1]]).any(axis=1)
    cheapest = np.empty_like(order)
    cheapest[order] = order[leads][np.cumsum(leads) - 1]
    return cheapest


class _Losses:
    """An hour's cuts, for the bids of one layer."""

    def __init__(self, layer: Layer, cuts: Cuts) -> None:
        self.layer, self._cuts = layer, cuts
        self.touched = 0

    def cuts(self) -> tuple[Floats, Floats]:
        floors, slopes = self._cuts.current()
        return floors + slopes @ self.layer.settled, slopes[:, self.layer.bids]

    def of(self, arcs: Codes, room: Floats) -> Floats:
        """A bound on each candidate's loss. Cuts are added first at some whose loss seems to be within their room."""
        some = spread(len(arcs), SAMPLE)
        floors, slopes = self.cuts()
        sampled = products(slopes, arcs[some]) + floors[:, None]
        promising = some[sampled.max(axis=0) <= room[some]]
        for place in promising[spread(len(promising), min(MOST_NEW_CUTS, len(arcs) // CANDIDATES_A_CUT))]:
            struck = self.layer.settled.copy()
            struck[self.layer.bids] = arcs[place] & 1
            self._cuts.hour.cut_at(struck)

        useful = np.unique(sampled.argmax(axis=0))
        floors, slopes = self.cuts()
        losses = self._highest(arcs, floors[useful], slopes[useful])
        alive = np.flatnonzero(losses <= room)
        # Every cut that was made at a set must count, or a search could come back to that set for ever.
        made = slice(self._cuts.first if len(arcs) > SAMPLE else 0, None)
        losses[alive] = np.maximum(losses[alive], self._highest(arcs[alive], floors[made], slopes[made]))
        self._raise(losses, arcs, alive)
        return losses

    def _highest(self, arcs: Codes, floors: Floats, slopes: Floats) -> Floats:
        highest = np.empty(len(arcs))
        for first in range(0, len(arcs), CHUNK):
            part = slice(first, first + CHUNK)
            highest[part] = (products(slopes, arcs[part]) + floors[:, None]).max(axis=0, initial=0)
        self.touched += arcs.size * (1 + len(floors) // 50) // 2 + len(arcs) * len(floors)
        return highest

    def _raise(self, losses: Floats, arcs: Codes, alive: Counts) -> None:
        """Give the sets that have been cleared their exact loss."""
        if not (raised := self._cuts.hour.raised):
            return
        known = np.array([struck for struck, _ in raised])
        others = np.ones(known.shape[1], dtype=bool)
        others[self.layer.bids] = False
        possible = np.flatnonzero((known == self.layer.settled)[:, others].all(axis=1))
        exact = {known[at, self.layer.bids].tobytes(): self._cuts.loss(*raised[at]) for at in possible.tolist()}
        struck = strikes(arcs[alive])
        for at in np.flatnonzero(np.isin(_keys(struck), _keys(known[possible][:, self.layer.bids].astype(np.uint8)))):
            losses[alive[at]] = exact.get(struck[at].tobytes(), losses[alive[at]])
        self.touched += struck.size


class Sweeps:
    """Passes over one set of layers.

    A pass may begin at a later hour. It then counts every regret, but only the losses from that hour on. What it
    proves is a bound on the rest of the day for the passes that begin earlier, as in Russian doll search.
    """

    def __init__(self, layers: Sequence[Layer], hours: Sequence[Cuts], work: Work) -> None:
        self.layers, self.hours, self.work = layers, hours, work
        self._overlaps = cache(lambda first: overlaps(layers, first))

    def _futures(self, t: int, tails: Mapping[int, float]) -> list[Future]:
        """A later tail overlaps less, so an earlier one is of use only if it proves more."""
        futures = [Future(0, np.zeros_like(self.layers[t].reach))]
        for first in sorted(tails, reverse=True):
            if first > t and tails[first] > futures[-1].excess:
                futures.append(Future(tails[first], self._overlaps(first)[t]))
        return futures

    def sweep(self, first: int, budget: float, width: int, tails: Mapping[int, float]) -> Swept:
        """`tails` holds the least excess of the passes that begin at later places."""
        bids: Counts = np.zeros(0, dtype=np.int64)
        nodes: Codes = np.zeros((0, 1), dtype=np.uint8)
        excess: Floats = np.zeros(1)
        history: list[_Ways] = []
        dropped, tightest = math.inf, None
        for t in range(first, len(self.layers)):
            if self.work.exhausted:
                return Swept(None, math.inf, 0, complete=False)
            layer = self.layers[t].as_first if t == first > 0 else self.layers[t]
            beam = Beam(budget)
            expansion = Expansion(layer, carried(nodes, bids, layer.bids), excess, beam)
            most_states = min(width, MOST_NODES // max(1, len(layer.bids)))
            ways, arcs, excess = self._step(expansion, self.hours[t], self._futures(t, tails), most_states)
            if beam.dropped < dropped:
                dropped, tightest = beam.dropped, t
            if not len(arcs):
                return Swept(None, math.inf, min(dropped, budget), dropped == math.inf, tightest=tightest)
            history.append(ways)
            bids, nodes = layer.bids, leads_to(arcs).T

        # Every diagram ends in one node, so one state is left.
        best = float(excess[0])
        struck, certain, possible = np.array([[layer.settled for layer in self.layers[first:]]] * 3)
        place, places = 0, np.zeros(1, dtype=np.int32)
        for t in reversed(range(len(history))):
            bids, ways = self.layers[first + t].bids, history[t]
            struck[t, bids] = np.unpackbits(ways.struck[place], count=len(bids))
            tied = np.isin(ways.state, places)
            all_tied = np.unpackbits(ways.struck[tied], axis=1, count=len(bids))
            certain[t, bids], possible[t, bids] = all_tied.all(axis=0), all_tied.any(axis=0)
            place, places = ways.parent[place], ways.parent[tied]
        ties = (certain, possible) if dropped > best else None
        return Swept(struck, best, min(dropped, best), dropped >= best, ties, tightest)

    def _step(self, expansion: Expansion, hour: Cuts, futures: list[Future], width: int) -> tuple[_Ways, Codes, Floats]:
        layer, beam = expansion.layer, expansion.beam
        losses = _Losses(layer, hour)
        futures = _most_telling(futures, expansion.best_arcs[spread(len(expansion.excess), SAMPLE)])
        parent, arcs, excess = expansion.candidates(*losses.cuts(), futures, CANDIDATES_A_STATE * width)
        excess += losses.of(arcs, beam.budget - excess)
        alive = np.flatnonzero(excess <= beam.budget)
        cheapest = alive[_cheapest_of_each(layer, leads_to(arcs[alive]), excess[alive])]
        states = alive[cheapest == alive]
        touched = expansion.touched + losses.touched + 2 * arcs.size + 80 * len(alive)
        touched += len(states) * len(layer.bids) * len(futures)
        self.work.spend(LAYER_WORK + BID_WORK * len(layer.bids) + NUMBER_WORK * touched)

        to_come = np.max([future.after(arcs[states]) for future in futures], axis=0, initial=0)
        states = states[beam.kept(excess[states] + to_come, width)]
        number = np.full(len(arcs), -1, dtype=np.int32)
        number[states] = np.arange(len(states))
        tied = (cheapest != alive) & (excess[alive] == excess[cheapest]) & (number[cheapest] >= 0)
        rows = np.concatenate([states, alive[tied]])
        state = number[np.concatenate([states, cheapest[tied]])]
        ways = _Ways(state, parent[rows].astype(np.int32), np.packbits(arcs[rows] & 1, axis=1))
        return ways, arcs[states], excess[states]


def _most_telling(futures: list[Future], sample: Codes) -> list[Future]:
    """The first, the last, and up to three more that between them bound a sample best."""
    each = np.arange(sample.shape[1])
    bounds = np.array([future.excess - future.overlap[each, sample >> 1].sum(axis=1) for future in futures])
    chosen = [0]
    for _ in range(3):
        chosen.append(int(np.maximum(bounds, bounds[chosen].max(axis=0)).sum(axis=1).argmax()))
    return [futures[place] for place in dict.fromkeys([*chosen, len(futures) - 1])]
