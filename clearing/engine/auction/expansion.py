"""One hour of the dynamic program: every way to leave some states that could still end within the budget.

Each state first takes every bid's best arc. The bids are then decided one by one, and a few Benders cuts bound each
partial choice, taking the undecided bids at their most helpful.
"""

import math
from typing import NamedTuple

import numpy as np

from clearing.engine.auction.book import Counts, Floats
from clearing.engine.auction.diagrams import Codes, Layer, leads_to, strikes

FIRST_GUIDES, MOST_GUIDES = 7, 10
SAMPLE, CHUNK = 8, 8192
PILOT, PILOT_FROM = 1024, 16_384
"""A pilot run keeps that many candidates, and precedes one that may keep this many."""
GRADES, MOST_WEIGHT = 2**20, 64


class Future(NamedTuple):
    """The later hours add at least `excess`, less the `overlap` of each bid's next node."""

    excess: float
    overlap: Floats

    def after(self, arcs: Codes) -> Floats:
        least = np.full(len(arcs), self.excess)
        for bid in np.flatnonzero(self.overlap.any(axis=1)).tolist():
            least -= self.overlap[bid].repeat(2).take(arcs[:, bid])
        return least


class Beam:
    """A budget that is lowered when too much lies within it. Nothing below `dropped` has been lost that way."""

    def __init__(self, budget: float) -> None:
        self.budget = budget
        self.dropped = math.inf

    def kept(self, bounds: Floats, most: int) -> Counts:
        places = np.flatnonzero(bounds <= self.budget)
        if len(places) <= most:
            return places
        within = bounds[places]
        self.budget = self.dropped = float(np.partition(within, most)[most])
        chosen = within < self.budget
        chosen[np.flatnonzero(within == self.budget)[: most - int(chosen.sum())]] = True
        return places[chosen]


def spread(count: int, size: int) -> Counts:
    """At most that many places, evenly spaced."""
    return np.arange(min(count, size)) * count // max(1, min(count, size))


def products(slopes: Floats, arcs: Codes) -> Floats:
    """Each cut's sum over the struck bids, by cut and row. In chunks, so that the rows stay small."""
    found = np.empty((len(slopes), len(arcs)))
    for first in range(0, len(arcs), CHUNK):
        found[:, first : first + CHUNK] = slopes @ (arcs[first : first + CHUNK] & 1).astype(float).T
    return found


class _Candidates:
    """Partial choices, in columns. A `trail` leads back through a log of the arcs that differ from the best."""

    def __init__(self, states: Counts, bounds: Floats) -> None:
        self.count = bounds.shape[1]
        self.bounds = bounds
        self.marks = np.stack([states, np.full(self.count, -1)]).astype(np.int32)
        self.log: list[np.ndarray] = []
        self.logged = 0

    @property
    def parent(self) -> np.ndarray:
        return self.marks[0, : self.count]

    @property
    def trail(self) -> np.ndarray:
        return self.marks[1, : self.count]

    def add(self, sources: Counts, bounds: Floats, bid: int, arc: int) -> None:
        new = slice(self.count, self.count + len(sources))
        if new.stop > self.bounds.shape[1]:
            self.bounds, self.marks = (self._grown(table, 2 * new.stop) for table in (self.bounds, self.marks))
        entries = np.empty((3, len(sources)), dtype=np.int32)
        entries[0], entries[1], entries[2] = self.trail[sources], bid, arc
        self.log.append(entries)
        self.bounds[:, new] = bounds
        self.marks[0, new] = self.parent[sources]
        self.marks[1, new] = np.arange(self.logged, self.logged + len(sources))
        self.count, self.logged = new.stop, self.logged + len(sources)

    def _grown(self, table: np.ndarray, size: int) -> np.ndarray:
        grown = np.empty((len(table), size), dtype=table.dtype)
        grown[:, : self.count] = table[:, : self.count]
        return grown

    def keep(self, places: Counts) -> None:
        self.count = len(places)
        for table in (self.bounds, self.marks):
            for row in table:
                row[: self.count] = row.take(places)


class _Sample(NamedTuple):
    """Candidates with the first `decided` bids behind them. Each stands for `weight` others."""

    parent: np.ndarray
    arcs: Codes
    excess: Floats
    decided: int
    weight: float


class Expansion:
    """`nodes` are by bid and state. A *guide* is a cut together with a future. Cut 0 and future 0 are all zeros, so the
    first bound of a candidate is its excess so far. `touched` counts the numbers that were worked on."""

    def __init__(self, layer: Layer, nodes: Codes, excess: Floats, beam: Beam) -> None:
        self.layer, self.nodes, self.excess, self.beam = layer, nodes, excess, beam
        best = np.empty_like(nodes)
        for bid, row in enumerate(nodes):
            layer.arcs[bid, :, 0].take(row, out=best[bid])
        self.best_arcs = np.ascontiguousarray(best.T)
        self._cheapest = layer.regret[:, :, 1:].min(axis=(1, 2), initial=math.inf)
        self.touched = nodes.size

    def candidates(
        self, floors: Floats, slopes: Floats, futures: list[Future], most: int
    ) -> tuple[Counts, Codes, Floats]:
        """At most that many: the state that each leaves, its arcs, and its excess before the hour's loss.

        Where there may be very many, a pilot run shows what they are like, and so which guides rule most of them out.
        """
        layer = self.layer
        if not len(layer.bids):
            return np.arange(len(self.excess)), self.best_arcs, self.excess.copy()
        self._floors, self._slopes, self._futures = floors, slopes, futures
        # The dear and the large first: they add few candidates, so the list stays short for longest.
        weight = self._cheapest + np.median(np.abs(slopes), axis=0)
        order = np.argsort(-weight, kind="stable")
        self._order = order[self._cheapest[order] <= self.beam.budget - self.excess.min()]
        struck = strikes(layer.arcs).astype(float)
        self._turned = (struck - struck[:, :, :1]) * np.isfinite(layer.regret)
        overlap = np.array(
            [f.overlap[np.arange(len(layer.bids))[:, None, None], leads_to(layer.arcs)] for f in futures]
        )
        self._regret = layer.regret - overlap + overlap[..., :1]

        some, bids = spread(len(self.excess), SAMPLE), len(self._order)
        stages = {0, max(0, bids - 8), max(0, bids - 3), bids}
        samples = [_Sample(some, self.best_arcs[some], self.excess[some], decided, 1) for decided in sorted(stages)]
        guides = self._guides(samples, FIRST_GUIDES)
        found = None
        if most >= PILOT_FROM:
            samples = []
            pilot = self._expand(guides, PILOT, samples)
            if samples:
                guides = self._guides(samples, MOST_GUIDES)
            elif len(self.excess) <= PILOT:
                found = pilot  # It thinned nothing out.
        found = found or self._expand(guides, most)
        return (
            found.parent.astype(np.int64),
            self._arcs(found.parent, found.trail, found),
            found.bounds[0, : found.count],
        )

    def _guides(self, samples: list[_Sample], most: int) -> tuple[Counts, Counts]:
        """The futures and cuts that between them bound the samples best, chosen greedily."""
        order, turned, slopes = self._order, self._turned[self._order], self._slopes
        regret = self._regret[:, order]
        turning, staying = (np.where(which, regret, np.inf).min(axis=3) for which in (turned != 0, turned == 0))
        hopes = turning[:, None] + slopes[:, order, None] * np.sign(turned.sum(axis=2))
        hopes = np.minimum(hopes, np.minimum(staying, 0)[:, None]).reshape(len(regret) * len(slopes), -1)

        parent, arcs, excess = (np.concatenate(column) for column in list(zip(*samples, strict=True))[:3])
        sizes = [len(sample.parent) for sample in samples]
        decided = np.repeat([sample.decided for sample in samples], sizes)
        weight = np.repeat([sample.weight for sample in samples], sizes)
        at_node = self.nodes[:, parent][order, None] == np.arange(turned.shape[1])[:, None]
        undecided = at_node & (np.arange(len(order))[:, None, None] >= decided)
        bounds = np.array([future.after(arcs) for future in self._futures])[:, None] + products(slopes, arcs)
        bounds = (bounds + self._floors[:, None] + excess).reshape(len(hopes), -1)
        bounds += hopes @ undecided.reshape(-1, len(parent)).astype(float)
        self.touched += 2 * hopes.size + 4 * bounds.size

        # Whole numbers, so that the choice does not depend on the order of a sum.
        room = self.beam.budget - self.excess.min() + 1
        worth = np.clip(np.floor((bounds - self.beam.budget) * (GRADES / room)), -2 * GRADES, 0)
        worth += GRADES // 2 * (bounds > self.beam.budget)
        chosen = [0]
        while len(chosen) < most:
            chosen.append(int((np.maximum(worth, worth[chosen].max(axis=0)) @ weight).argmax()))
        futures, cuts = np.divmod(list(dict.fromkeys(chosen)), len(slopes))
        return futures, cuts

    def _expand(self, guides: tuple[Counts, Counts], most: int, samples: list[_Sample] | None = None) -> _Candidates:
        """A pilot run, which is given `samples` to add to, thins its candidates evenly and leaves the beam alone."""
        futures, cuts = guides
        steps = self._regret[futures] + self._slopes[cuts, :, None, None] * self._turned
        hoped = steps.min(axis=3)
        hoped[np.isinf(hoped)] = 0
        steps -= hoped[..., None]
        helps = hoped.any(axis=2)

        states = spread(len(self.excess), len(self.excess) if samples is None else most)
        nodes, arcs = (
            (self.nodes, self.best_arcs) if samples is None else (self.nodes[:, states], self.best_arcs[states])
        )
        bounds = self._floors[cuts, None] + products(self._slopes[cuts], arcs) + self.excess[states]
        for future in set(futures.tolist()) - {0}:
            bounds[futures == future] += self._futures[future].after(arcs)
        for bid in self._order[helps.any(axis=0)[self._order]].tolist():
            bounds += hoped[:, bid].take(nodes[bid], axis=1)
            self.touched += bounds.size

        found, weight = _Candidates(states, bounds), -(-len(self.excess) // len(states))
        since, pruned_at = 0, found.count
        for decided, bid in enumerate([*self._order.tolist(), None], start=1):
            if bid is not None:
                since, earlier = found.logged, since
                self._decide(found, bid, steps[:, bid], np.flatnonzero(helps[:, bid]), earlier)
                if found.count <= 1.5 * pruned_at + 256:
                    continue
            self.touched += 3 * found.count * len(cuts)
            highest = found.bounds[:, : found.count].max(axis=0)
            found.keep(self.beam.kept(highest, most if samples is None else found.count))
            if samples is not None and found.count and (weight > 1 or found.count > most):
                some = spread(found.count, 2 * SAMPLE)
                parent, trail = found.parent[some], found.trail[some]
                arcs = self._arcs(parent, trail, found)
                samples.append(_Sample(parent, arcs, found.bounds[0, some], decided, weight * found.count))
                every = -(-found.count // most)
                found.keep(np.arange(0, found.count, every))
                weight = min(weight * every, MOST_WEIGHT)
            pruned_at = found.count
        return found

    def _decide(self, found: _Candidates, bid: int, steps: Floats, hopeful: Counts, twin_since: int) -> None:
        """Add the candidates that take another arc of this bid. Those that keep the best give up their hopes of it."""
        count, budget, nodes = found.count, self.beam.budget, self.nodes[bid]
        able = np.flatnonzero(found.bounds[0, :count] <= budget - self._cheapest[bid])
        if self.layer.follows[bid]:
            # Of identical bids at the same node, the later one changes only if the one before it has.
            differs = (nodes != self.nodes[bid - 1]).take(found.parent[able])
            able = able[differs | (found.trail[able] >= twin_since)]
        self.touched += count + 4 * len(able)
        at = nodes.take(found.parent.take(able))
        lead = min(1, len(steps) - 1)
        leading = found.bounds[lead].take(able)
        for arc in range(1, steps.shape[2]):
            if steps[0, :, arc].min() > budget:
                break
            some = np.flatnonzero(leading + steps[lead, :, arc].take(at) <= budget)
            if len(some):
                bounds = found.bounds.take(able[some], axis=1) + steps[:, :, arc].take(at[some], axis=1)
                within = np.flatnonzero(bounds.max(axis=0) <= budget)
                found.add(able[some[within]], bounds.take(within, axis=1), bid, arc)
                self.touched += 4 * bounds.size
        if len(hopeful):
            at = nodes.take(found.parent[:count])
            for row in hopeful.tolist():
                found.bounds[row, :count] += steps[row, :, 0].take(at)
            self.touched += 2 * count * len(hopeful)

    def _arcs(self, parent: np.ndarray, trail: np.ndarray, found: _Candidates) -> Codes:
        arcs = self.best_arcs[parent]
        rows = np.flatnonzero(trail >= 0)
        trail = trail[rows]
        found.log = [np.hstack([np.zeros((3, 0), dtype=np.int32), *found.log])]
        while len(rows):
            trail, bid, arc = found.log[0].take(trail, axis=1)
            arcs[rows, bid] = self.layer.arcs[bid, self.nodes[bid, parent[rows]], arc]
            self.touched += 12 * len(rows)
            rows, trail = rows[trail >= 0], trail[trail >= 0]
        return arcs
