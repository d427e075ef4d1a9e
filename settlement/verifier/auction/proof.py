"""A lower bound on the as-bid cost, worked out in whole numbers from the prices in a result's `proof`.

Pay every MW at some prices, and let each bid run its best day. No selection can cost less than what the requirements
are worth at those prices, less what all the bids earn. That holds for any prices that are not negative, so nothing in
a proof is trusted: poor prices only prove less. A proof may be split at one bid and hour, with other prices for the
selections that leave it off than for those that strike it. Every selection is one or the other, so the lesser holds.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import combinations
from typing import Any, TypeVar

from bids.rules.bid import Bid
from marketportal.domain.documents import CaseError, convert
from marketportal.domain.hours import hours_of
from marketportal.domain.services import Service
from settlement.verifier.auction.book import Allocation, Auction, Entry, Quote, Slot
from settlement.verifier.auction.striking import runs_of
from settlement.verifier.exact import cents, times
from settlement.verifier.rows import Proof, Split
from settlement.verifier.services import FACTS

T = TypeVar("T")
FINE = 10_000
"""Prices are cut to this part of a cent, and so costs to this part of a mill."""
HIGHEST = Decimal(10**9)
PENALTY = 10**40
"""For a bid's day that is not as a split holds it. Any amount gives a true bound."""
MOST_SPLITS = 16
"""Further ones are not read."""
GROUPS = [[service for service in Service if FACTS[service].upward is upward] for upward in (False, True)]
"""The services that are chosen together, in the order in which they are served."""


def _readable(stated: Any, kind: type[T]) -> T | None:
    try:
        return convert(stated, kind)
    except CaseError:
        return None


def _fine(price: Decimal) -> int:
    return int(times(min(max(price, Decimal(0)), HIGHEST), 100 * FINE)) if price.is_finite() else 0


def best_day(bid: Bid, net: Mapping[int, int], per_mill: int) -> tuple[int, frozenset[int]]:
    """The least cost of a valid schedule, and its hours. `net` is what being struck costs in each hour that can be
    struck, before the bid's own costs, in units of which a mill has `per_mill`."""
    startup, running = (10 * per_mill * cents(cost) for cost in (bid.startup_cost, bid.min_running_cost))
    end = max(net, default=0) + 1
    onward: dict[int, tuple[int, tuple[range, ...]]] = {end: (0, ())}

    def runs_from(first: int, cost: int, shortest: int) -> Iterator[tuple[int, tuple[range, ...]]]:
        for stop in range(first, end + 1):
            if stop - first >= shortest:
                later, runs = onward[min(end, stop + bid.min_down_hours)]
                yield cost + later, (range(first, stop), *runs)
            if stop not in net:
                return
            cost += running + net[stop]

    for hour in range(end - 1, 0, -1):
        onward[hour] = min([onward[hour + 1], *runs_from(hour, startup, bid.min_run_hours)], key=lambda plan: plan[0])
    cost, runs = min(runs_from(1, 0, 0), key=lambda plan: plan[0]) if bid.running_before else onward[1]
    return cost, frozenset(hour for run in runs for hour in run)


def usable_hours(entry: Entry) -> list[int]:
    """Those in which the bid's offers can reach its minimum."""
    return [
        hour
        for hour, quotes in entry.quotes.items()
        if entry.least <= min(entry.most(hour), sum(quote.size for quote in quotes.values()))
    ]


class Bound:
    """Blocks may divide here, and an offer counts only up to what could be of use. Both can only lower the bound.

    It is for the selections that are as `held`: each of those is a bid, an hour, and whether the bid is struck in it.
    """

    def __init__(self, auction: Auction, proof: Any, held: Sequence[tuple[str, int, bool]] = ()) -> None:
        stated = _readable(proof, Proof) or Proof()
        self.auction, self.hours = auction, hours_of(auction.day)
        self._held, self._split = held, _readable(stated.split, Split)
        self.prices = Counter({(row.service, row.hour): _fine(row.price) for row in stated.prices})
        self.limit = Counter({row.hour: _fine(row.price) for row in stated.laar_limit if row.hour in auction.laar_room})

    def _useful(self, entry: Entry, slot: Slot, quote: Quote) -> int:
        return min(quote.size, max(self.auction.required[slot], entry.least))

    def net_costs(self, entry: Entry) -> dict[int, int]:
        """In each hour, the bid's best awards if it is on: its best margins first, at a loss only to its minimum."""
        net, is_laar = {}, entry.bid.kind == "laar"
        for hour in usable_hours(entry):
            margins = sorted(
                (
                    FINE * quote.price
                    - self.prices[service, hour]
                    + (is_laar and service is Service.RRS) * self.limit[hour],
                    self._useful(entry, (service, hour), quote),
                )
                for service, quote in entry.quotes[hour].items()
            )
            net[hour] = given = 0
            for cost, size in margins:
                more = max(0, min(size, (entry.most(hour) if cost < 0 else entry.least) - given))
                net[hour] += cost * more
                given += more
        return net

    def _least_net_cost(self, entry: Entry) -> int:
        net, owed = self.net_costs(entry), 0
        if not entry.must_be_struck:
            return sum(net.values())
        for name, hour, struck in self._held:
            if name == entry.bid.id:
                owed += PENALTY * struck
                if hour in net:
                    net[hour] += -PENALTY if struck else PENALTY
        return owed + best_day(entry.bid, net, FINE)[0]

    def mills(self, allocation: Allocation) -> int:
        """No selection that leaves as much unmet as this one costs less."""
        own = self._at_own_prices(allocation)
        if self._split is None:
            return own
        return max(own, min(leaf._at_own_prices(allocation) for leaf in self._leaves()))

    def _leaves(self) -> list["Bound"]:
        """Between them they cover every selection."""
        leaves = [self]
        for _ in range(MOST_SPLITS):
            node = next((leaf for leaf in leaves if leaf._split), None)
            if node is None or (split := node._split) is None:
                break
            leaves.remove(node)
            for struck, side in ((False, split.off), (True, split.on)):
                leaves.append(Bound(self.auction, side, [*node._held, (split.bid, split.hour, struck)]))
        return leaves

    def _at_own_prices(self, allocation: Allocation) -> int:
        auction = self.auction
        bound = sum(self.prices[slot] * need for slot, need in auction.required.items())
        bound += sum(map(self._least_net_cost, auction.entries.values()))
        laars = [entry for entry in auction.entries.values() if entry.bid.kind == "laar"]
        for hour, price in self.limit.items():
            quotes = ((entry, entry.quotes.get(hour, {}).get(Service.RRS)) for entry in laars)
            offered = sum(self._useful(entry, (Service.RRS, hour), quote) for entry, quote in quotes if quote)
            bound -= price * min(auction.laar_room[hour], offered)
        bound -= sum(self._worth_of_unmet(allocation, services) for services in GROUPS)
        return max(0, -(-bound // FINE))

    def _worth_of_unmet(self, allocation: Allocation, services: Sequence[Service]) -> int:
        """The most that the day's shortfall could be worth, in whichever hours it fell.

        It is summed by parts, over the first service, the first two, and so on. Each such set is short in each hour by
        at least what all bids together could not give it. Whatever is short beyond that is put where it is worth most.
        """
        worth = unmet = 0
        for place, service in enumerate(services):
            unmet += sum(max(0, -allocation.surplus((service, hour))) for hour in self.hours)
            if not unmet:
                continue
            later = services[place + 1 : place + 2]
            steps = {h: self.prices[service, h] - sum(self.prices[s, h] for s in later) for h in self.hours}
            forced = self._out_of_reach(services[: place + 1])
            worth += sum(steps[hour] * forced[hour] for hour in self.hours)
            worth += max(0, unmet - forced.total()) * max(0, *steps.values())
        return worth

    def _out_of_reach(self, services: Sequence[Service]) -> Counter[int]:
        """In each hour, the most by which some of these services need more than all bids could give them."""
        subsets = [some for size in range(len(services)) for some in combinations(services, size + 1)]
        offered: Counter[tuple[int, tuple[Service, ...]]] = Counter()
        past_limit: Counter[tuple[int, tuple[Service, ...]]] = Counter()
        for entry in self.auction.entries.values():
            for hour in _strikable_hours(entry) if entry.bid.offers[0].service in _group_of(services[0]) else ():
                sizes = {s: self._useful(entry, (s, hour), quote) for s, quote in entry.quotes[hour].items()}
                limited = sizes.get(Service.RRS, 0) * (entry.bid.kind == "laar")
                most = entry.most(hour)
                for some in subsets:
                    size = sum(sizes.get(service, 0) for service in some)
                    offered[hour, some] += min(most, size)
                    past_limit[hour, some] += min(most, size - limited * (Service.RRS in some))
        short: Counter[int] = Counter()
        for hour, some in ((hour, some) for hour in self.hours for some in subsets):
            given = offered[hour, some]
            given = min(given, past_limit[hour, some] + self.auction.laar_room.get(hour, given))
            short[hour] = max(short[hour], sum(self.auction.required[service, hour] for service in some) - given)
        return short


def _group_of(service: Service) -> list[Service]:
    return GROUPS[FACTS[service].upward]


def _strikable_hours(entry: Entry) -> list[int]:
    """Those in a stretch of offers that is long enough for a run, or that goes on from the day before."""
    bid = entry.bid
    hours: list[int] = []
    for stretch in runs_of(set(usable_hours(entry))):
        if bid.running_before and stretch.start > 1:
            stretch = range(max(stretch.start, bid.min_down_hours + 1), stretch.stop)
        if len(stretch) >= bid.min_run_hours or (bid.running_before and stretch.start == 1):
            hours += stretch
    return hours
