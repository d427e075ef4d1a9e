"""Branch and price, with the dynamic program of `sweep` at each node.

The dynamic program settles many small doubts, but is slow when one large bid is struck in part: the prices are then
wrong whichever way it goes. So the tree branches where new prices raise the bound much, and searches wider elsewhere.
"""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clearing.engine.auction.book import Book, Counts, Flags
from clearing.engine.auction.hourly import Hour
from clearing.engine.auction.incumbent import Incumbent
from clearing.engine.auction.problem import Auction, Commitment, Unit
from clearing.engine.auction.relaxation import Relaxation, relax
from clearing.engine.auction.schedules import Terms
from clearing.engine.auction.subproblem import NARROWEST, Day, Subproblem

WIDER, FIRST_WIDTH_OF_A_BRANCH, WIDTH_FOR_PROOF, WIDEST = 4, 256, 1024, 262_144
"""Passes narrower than `WIDTH_FOR_PROOF` only look for a better selection."""
FIRST_BUDGET = 0.001
"""A part of the bound. It grows until there is a selection within it."""
JUST_BELOW = 0.5
"""Mills. Costs are whole, so this is far from both a cost and the next cheaper."""
MOST_PASSES = 24
EFFORT_POWER = 5
"""A pass takes about this power of its budget."""
WORTH_BRANCHING = {1024: 0.6, 4096: 0.8, 16_384: 0.95, 65_536: 1.0, WIDEST: 1.0}
"""By the width of the next pass: the part of its effort that both sides of a branch may take together."""
PRICED_WITHIN = 0.02
"""A branch's prices are found to this part of the gap."""


class Doubt(NamedTuple):
    """The hours in which all least-cost selections strike a bid, and those in which any does."""

    certain: frozenset[int]
    possible: frozenset[int]


class Optimiser:
    """`relaxed` is the incumbent's auction with the requirements that can be met, and staircases for loose blocks."""

    def __init__(self, incumbent: Incumbent, relaxed: Auction, book: Book, relaxation: Relaxation) -> None:
        self.incumbent, self.relaxed, self.book = incumbent, relaxed, book
        auction = replace(incumbent.auction, requirements=relaxed.requirements)
        self._strikable = np.array([unit.needs_striking for unit in relaxed.units])
        self._units = [unit for unit in auction.units if unit.needs_striking]
        terms = Terms(self._units, book.most[self._strikable] > 0)
        numbers: dict[Hashable, int] = {}
        kinds = np.array([numbers.setdefault(unit.likeness, len(numbers)) for unit in self._units], dtype=np.int64)
        hours = [Hour(auction, relaxed, book, hour, incumbent.work) for hour in auction.hours]
        self.day = Day(terms, kinds, hours, incumbent.work)
        held = np.column_stack([hour.indispensable() for hour in hours]).astype(np.int64)
        self._root = Subproblem(self.day, relaxation, held, 0, NARROWEST)
        self._open = [self._root]
        self._searched = self._root
        self._guess = FIRST_BUDGET * abs(relaxation.bound) + 1000
        self._dearest = float(((terms.startup + terms.running) * len(hours)).sum() + (book.tenths * book.price).sum())

    def search(self, widest: int = WIDEST) -> None:
        """Until the incumbent is proven, or every subproblem has had a pass that wide. The narrowest goes first."""
        incumbent = self.incumbent
        while not incumbent.finished and self._open:
            problem = min(self._open, key=lambda problem: (problem.width, problem.bound))
            if problem.width > widest:
                return
            self._pass(problem)
            problem.width *= WIDER
            if self._is_open(problem) and self._worth_branching(problem):
                self._open.remove(problem)
                self._open += problem.children or []
            least = min([incumbent.bound_needed, *(problem.bound for problem in self._open if self._is_open(problem))])
            incumbent.raise_bound(math.ceil(least - JUST_BELOW / 2) if math.isfinite(least) else least)
            self._open = [problem for problem in self._open if self._is_open(problem)]

    def _is_open(self, problem: Subproblem) -> bool:
        return problem.bound < min(self.incumbent.bound_needed - JUST_BELOW - JUST_BELOW / 2, self._dearest + 1)

    def _turn_to(self, problem: Subproblem) -> None:
        if problem is not self._searched:
            self._searched.set_aside()
            self._searched = problem

    def _pass(self, problem: Subproblem) -> None:
        """It is repeated while its best path was cheap only for want of a cut, and widened while that takes less work
        than its tails did."""
        incumbent, width, work = self.incumbent, problem.width, self.incumbent.work
        self._turn_to(problem)
        began = work.spent
        if width >= WIDTH_FOR_PROOF and math.isfinite(incumbent.bound_needed):
            problem.bound_tails(incumbent.bound_needed - JUST_BELOW, width)
        on_tails = work.spent - began
        for _ in range(MOST_PASSES):
            if incumbent.finished or not self._is_open(problem):
                return
            at_most = problem.relaxation.bound + self._guess
            if has_selection := math.isfinite(incumbent.bound_needed):
                wanted = incumbent.best.cost if incumbent.best and width < WIDTH_FOR_PROOF else incumbent.bound_needed
                at_most = wanted - JUST_BELOW
            began = work.spent
            swept, _ = problem.search(at_most, width)
            cheap = WIDER * (work.spent - began) < on_tails and width < WIDEST
            if swept.struck is not None:
                self._consider(swept.struck)
            if not swept.complete and cheap:
                width *= WIDER
            elif not swept.complete and (swept.struck is None or math.isfinite(incumbent.bound_needed)):
                return
            elif swept.struck is None:
                if has_selection or at_most > self._dearest:
                    return
                self._guess *= 4

    def _consider(self, struck: Flags) -> None:
        cleared = [hour.cleared(on) for hour, on in zip(self.day.hours, struck, strict=True)]
        cost = self.day.terms.commitment_cost(struck.T).sum() + sum(hour.cost for hour in cleared)
        best = self.incumbent.best
        to_beat = best.cost if best and math.isfinite(self.incumbent.bound_needed) else math.inf
        if cost < to_beat and all(hour.dispatch for hour in cleared):
            commitment: Commitment = {}
            for hour in cleared:
                for unit, schedule in hour.commitment.items():
                    commitment.setdefault(unit, {}).update(schedule)
            # The hours of a short day were cleared for lower requirements, and are dispatched again.
            known = {h: hour.dispatch for h, hour in zip(self.relaxed.hours, cleared, strict=True) if hour.dispatch}
            self.incumbent.consider(commitment, None if any(self.incumbent.least_unmet) else known)

    def _worth_branching(self, problem: Subproblem) -> bool:
        """Strong branching on the bid with the most MW in doubt."""
        needed = self.incumbent.bound_needed
        if problem.width < WIDTH_FOR_PROOF or self.incumbent.finished or math.isinf(needed):
            return False
        gap = needed - problem.relaxation.bound
        if problem.children is None:
            problem.children = self._children(problem, gap)
        effort = sum((max(0, needed - child.relaxation.bound) / gap) ** EFFORT_POWER for child in problem.children)
        return bool(problem.children) and effort < WORTH_BRANCHING.get(problem.width, math.inf)

    def _children(self, problem: Subproblem, gap: float) -> list[Subproblem]:
        relaxation = problem.relaxation
        if (in_doubt := relaxation.most_in_doubt(self.book, self._strikable, problem.held)) is None:
            return []
        bid, hour = in_doubt
        # Reduced-cost fixing: a bid that cannot leave its best day within the gap is held to it.
        fixed = (np.maximum(relaxation.on_regret, relaxation.off_regret)[self._strikable] > gap).all(axis=1)
        fixed[bid] = False
        best_days = np.where(relaxation.off_regret[self._strikable] > gap, 1, -1)
        children = []
        for side in (-1, 1):
            held = np.where(fixed[:, None], best_days, problem.held)
            held[bid, hour] = side
            if (priced := self._priced(relaxation, held, fixed, gap)) is None:
                return []
            children.append(Subproblem(self.day, priced, held, problem.bound, FIRST_WIDTH_OF_A_BRANCH))
        return children

    def _priced(self, parent: Relaxation, held: Counts, fixed: Flags, gap: float) -> Relaxation | None:
        """A bid that is fixed all day counts as a plain bid in its struck hours, which keeps this quick."""
        on, plain = np.ones_like(self.book.most), np.zeros_like(self._strikable)
        on[self._strikable], plain[self._strikable] = ~fixed[:, None] | (held > 0), fixed
        units = [
            replace(u, needs_striking=False) if sure else u for u, sure in zip(self.relaxed.units, plain, strict=True)
        ]
        book = replace(self.book, most=self.book.most * on, least=self.book.least * on)
        settled = self.day.terms.commitment_cost(held > 0)[fixed].sum()
        within = PRICED_WITHIN * gap / max(parent.bound + gap - settled, 1)
        priced = relax(
            replace(self.relaxed, units=units), book, within, self.incumbent.deadline, parent.prices, held[~fixed]
        )
        if priced is None:
            return None
        self.incumbent.work.spend(priced.work)
        return replace(priced, bound=priced.bound + settled)

    def doubts(self, widest: int) -> dict[Unit, Doubt] | None:
        """For a proven incumbent. None if no pass up to that width can tell."""
        self._turn_to(self._root)
        cost, width = self.incumbent.bound, WIDTH_FOR_PROOF
        for _ in range(MOST_PASSES):
            swept, least = self._root.search(cost + JUST_BELOW, width)
            if swept.struck is not None and least < cost - JUST_BELOW:
                self._consider(swept.struck)
            elif swept.ties is not None:
                return self._by_bid(*swept.ties)
            elif (width := width * WIDER) > widest:
                break
            else:
                self._root.bound_tails(cost + JUST_BELOW, width)
        return None

    def _by_bid(self, certain: Flags, possible: Flags) -> dict[Unit, Doubt]:
        """A pass tries identical bids in only one order, so what holds for one of them may hold for any."""
        hours, kinds = np.array(self.relaxed.hours), self.day.kinds
        return {
            unit: Doubt(
                frozenset(hours[certain[:, kinds == kind].all(axis=1)].tolist()),
                frozenset(hours[possible[:, kinds == kind].any(axis=1)].tolist()),
            )
            for unit, kind in zip(self._units, kinds, strict=True)
        }
