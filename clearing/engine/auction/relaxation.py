"""A lower bound for the whole auction, from prices on its requirements and its LaaR limit.

At any prices the bids come apart, and what the requirements are worth less what each bid could earn alone is a cost
below which no selection lies. Column generation finds the prices that make that bound the linear relaxation's. The
bound is always worked out from the prices, over every bid, so it owes nothing to a solver's tolerances.
"""

import time
from dataclasses import dataclass
from itertools import count

import highspy
import numpy as np

from clearing.engine.auction.book import Book, Counts, Flags, Floats
from clearing.engine.auction.problem import Auction
from clearing.engine.auction.schedules import Schedules, Terms

HIGHEST_PRICE = 1e7
"""Cents a MW. No price goes higher, which can weaken the bound but never make it wrong."""
FIRST_STEP = 100
"""Cents a MW."""
FIRST_REACH = 0.07
"""The part by which a round may move a price from the best so far."""
FEELING_ROUNDS, MOST_ROUNDS = 30, 300
STILL_RISING = 0.002
"""The warm start goes on while ten rounds raise the bound by this part, as they do for long on a day that is short."""
ROUNDING_ERROR = 1e-13
PRIMAL_SIMPLEX = 4
ROUND_WORK, OFFER_WORK, PIVOT_WORK = 2000, 0.2, 100


@dataclass(frozen=True)
class Relaxation:
    """`bound` is in mills. The arrays are by bid and hour, and a bid that needs no striking is on wherever it offers.

    `share` is how far the relaxation strikes a bid. A selection in which it is on costs at least `on_regret` more
    than the bound, and one in which it is off `off_regret` more.
    """

    bound: float
    prices: Floats
    share: Floats
    on_regret: Floats
    off_regret: Floats
    work: float = 0

    def most_in_doubt(self, book: Book, strikable: Flags, held: Counts) -> tuple[int, int] | None:
        """Where to branch: of the `strikable` bids that are struck in part, the bid and hour with most at stake."""
        share = self.share[strikable].round(6)
        stake = share * (1 - share) * book.most[strikable] ** 2 * (self.prices.max(axis=0) + 1) * (held == 0)
        if not (stake > 0).any():
            return None
        bid = int(stake.sum(axis=1).argmax())
        return bid, int(stake[bid].argmax())


@dataclass(frozen=True)
class _Answers:
    """What all bids would do at some prices: the plain ones together, hour by hour, and the others one by one."""

    prices: Floats
    bound: float
    hour_supply: Floats
    hour_cost: Floats
    schedules: Schedules
    struck: Flags
    supply: Floats
    cost: Floats


class _Bidders:
    def __init__(self, auction: Auction, book: Book, held: Counts | None) -> None:
        self.strikable = np.array([unit.needs_striking for unit in auction.units])
        self.plain, self.committed = book.only(~self.strikable), book.only(self.strikable)
        self.terms = Terms([unit for unit in auction.units if unit.needs_striking], self.committed.most > 0)
        self.rounds = 0
        self.bonus = np.zeros_like(self.committed.most)
        if held is not None:
            # A bid is held on by a multiplier of its own: a bonus above all that striking it could cost.
            self.terms.offered &= held >= 0
            dearest = self.terms.startup + self.terms.running * held.shape[1]
            self.bonus = (held > 0) * (dearest + (self.committed.least * self.committed.price).sum(axis=(0, 2)))[
                :, None
            ]

    def answer(self, prices: Floats) -> _Answers:
        self.rounds += 1
        plain, committed = self.plain, self.committed
        awards = plain.best_awards(plain.margins(prices))
        hour_supply, hour_cost = plain.supply(awards).sum(axis=1), np.einsum("sbh,sbh->h", awards, plain.price)

        margins = committed.margins(prices)
        awards = committed.best_awards(margins)
        schedules = Schedules(self.terms, np.einsum("sbh,sbh->bh", awards, margins) + self.bonus)
        struck = schedules.struck()
        awards *= struck
        cost = self.terms.commitment_cost(struck) + np.einsum("sbh,sbh->b", awards, committed.price)
        cost -= (self.bonus * struck).sum(axis=1)

        terms = np.concatenate([(prices * plain.needs).ravel(), -(prices * hour_supply).ravel(), schedules.net_cost])
        bound = terms.sum() + hour_cost.sum() - ROUNDING_ERROR * np.abs(terms).sum()
        return _Answers(prices, bound, hour_supply, hour_cost, schedules, struck, committed.supply(awards), cost)


class _Master:
    """The least-cost mix of the answers so far, in MW and dollars. Each hour and each bid gives at most one whole."""

    def __init__(self, needs: Floats, bids: int) -> None:
        self.shape, self.priced, self.hours = needs.shape, needs.size, needs.shape[1]
        self.schedules: list[tuple[int, int, Flags]] = []
        self.row_of = np.full(bids, -1)
        self.pivots = 0
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        self._add_rows(needs.ravel() / 10, np.full(self.priced, np.inf))
        self._add_rows(np.full(self.hours, -np.inf), np.ones(self.hours))
        one_mw = np.eye(self.priced) * 10
        self._add_columns(np.zeros(2 * self.priced), np.vstack([one_mw, -one_mw]), None)

    def _add_rows(self, lower: Floats, upper: Floats) -> None:
        nothing = np.zeros(0, dtype=np.int32)
        self.highs.addRows(len(lower), lower, upper, 0, nothing, nothing, np.zeros(0))

    def _add_columns(self, cost: Floats, supply: Floats, wholes: Counts | None) -> None:
        entries = np.hstack([supply / 10, np.full((len(cost), 1), wholes is not None)])
        column, row = np.nonzero(entries)
        values = entries[column, row]
        if wholes is not None:
            row[row == self.priced] = wholes
        starts = np.searchsorted(column, np.arange(len(cost))).astype(np.int32)
        lower, upper = np.zeros(len(cost)), np.full(len(cost), np.inf)
        self.highs.addCols(len(cost), cost / 1000, lower, upper, len(row), starts, row.astype(np.int32), values)

    def solve(self, centre: Floats, reach: float, deadline: float) -> bool:
        """Its prices stay within reach of `centre`, because it may buy and sell outside at the ends of that range."""
        width = reach * (centre + 0.3 * centre.mean() + 10)
        buying, selling = np.minimum(centre + width, HIGHEST_PRICE).ravel(), np.maximum(centre - width, 0).ravel()
        outside = np.arange(2 * self.priced, dtype=np.int32)
        self.highs.changeColsCost(len(outside), outside, np.concatenate([buying, -selling]) / 100)
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + max(0.0, deadline - time.monotonic()))
        self.highs.run()
        self.pivots += self.highs.getInfo().simplex_iteration_count
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        solution = self.highs.getSolution()
        duals, self.weights = np.array(solution.row_dual), np.array(solution.col_value)
        self.out_of_reach = self.weights[outside][np.concatenate([buying < HIGHEST_PRICE, selling > 0])].sum() > 1e-7
        self.cost = self.highs.getObjectiveValue() * 1000
        self.prices = np.maximum(duals[: self.priced].reshape(self.shape) * 100, 0)
        self.hour_rent = -1000 * duals[self.priced : self.priced + self.hours]
        self.bid_rent = np.where(self.row_of < 0, 0, -1000 * duals[self.row_of])
        return True

    def offer(self, answers: _Answers) -> bool:
        """Add the answers that would lower the cost, and say whether there were any."""
        gain = (self.prices * answers.hour_supply).sum(axis=0) - answers.hour_cost - self.hour_rent
        hours = np.flatnonzero(gain > 1e-3)
        supply = answers.hour_supply * np.eye(self.hours)[hours, None, :]
        self._add_columns(answers.hour_cost[hours], supply.reshape(-1, self.priced), self.priced + hours)

        worth = np.einsum("rh,rbh->b", self.prices, answers.supply)
        gains = worth - answers.cost - self.bid_rent > 1e-3
        newcomers = np.flatnonzero(gains & (self.row_of < 0))
        self.row_of[newcomers] = self.highs.getNumRow() + np.arange(len(newcomers))
        self._add_rows(np.full(len(newcomers), -np.inf), np.ones(len(newcomers)))
        bids = np.flatnonzero(gains)
        self.schedules += zip(count(self.highs.getNumCol()), bids, answers.struck[bids])
        supply = answers.supply[:, bids].transpose(1, 0, 2).reshape(-1, self.priced)
        self._add_columns(answers.cost[bids], supply, self.row_of[bids])
        return bool(len(hours) or len(bids))

    def shares(self) -> Floats:
        shares = np.zeros((len(self.row_of), self.hours))
        for column, bid, struck in self.schedules:
            if column < len(self.weights) and self.weights[column]:
                shares[bid] += self.weights[column] * struck
        return shares


def _subgradient_start(bidders: _Bidders, needs: Floats, deadline: float) -> _Answers:
    """A warm start by the signs of the subgradient: each price that draws too little rises and the others fall, in
    steps that shrink at a turn."""
    best = answers = bidders.answer(np.zeros_like(needs))
    steps, heading = np.full_like(needs, FIRST_STEP), np.zeros_like(needs)
    bounds = [best.bound]
    for _ in range(MOST_ROUNDS):
        settled = len(bounds) > FEELING_ROUNDS and bounds[-1] - bounds[-11] <= STILL_RISING * bounds[-1]
        if settled or time.monotonic() >= deadline:
            break
        wanted = np.sign(needs - answers.hour_supply - answers.supply.sum(axis=1))
        wanted[(answers.prices == 0) & (wanted < 0)] = 0
        steps *= np.select([wanted * heading > 0, wanted * heading < 0], [1.3, 0.6], 1)
        heading = wanted
        answers = bidders.answer(np.clip(answers.prices + steps * wanted, 0, HIGHEST_PRICE))
        best = max(best, answers, key=lambda some: some.bound)
        bounds.append(best.bound)
    return best


def relax(
    auction: Auction,
    book: Book,
    within: float,
    deadline: float,
    start: Floats | None = None,
    held: Counts | None = None,
) -> Relaxation | None:
    """Stops when the bound is `within` that part of the linear relaxation's. None if there was no time to start.

    This is Dantzig-Wolfe column generation, stabilised by a box step around the best prices so far. It may `start`
    from known prices. `held` is by strikable bid and hour: 1 where it must be on, and -1 where it must be off.
    """
    bidders = _Bidders(auction, book, held)
    master = _Master(book.needs, int(bidders.strikable.sum()))
    best = _subgradient_start(bidders, book.needs, deadline) if start is None else bidders.answer(start)
    reach = FIRST_REACH
    if time.monotonic() >= deadline or not master.solve(best.prices, reach, deadline):
        return None
    for _ in range(MOST_ROUNDS):
        # The master's prices swing from round to round, so ask first halfway between them and the best so far.
        for prices in ((best.prices + master.prices) / 2, master.prices):
            answers = bidders.answer(prices)
            best = max(best, answers, key=lambda some: some.bound)
            if improving := master.offer(answers):
                break
        if not improving and not master.out_of_reach:
            break
        reach = reach if improving else 2 * reach
        if time.monotonic() >= deadline or not master.solve(best.prices, reach, deadline):
            break
        if not master.out_of_reach and master.cost - best.bound <= within * (master.cost + bidders.bonus.sum()):
            break

    share = (book.most > 0).astype(float)
    on_regret, off_regret = np.where(share, 0, np.inf), np.where(share, np.inf, 0)
    share[bidders.strikable] = master.shares()
    on_regret[bidders.strikable], off_regret[bidders.strikable] = best.schedules.regrets()
    work = bidders.rounds * (ROUND_WORK + OFFER_WORK * book.most.size) + PIVOT_WORK * master.pivots
    return Relaxation(best.bound + bidders.bonus.sum(), best.prices, share, on_regret, off_regret, work)
