"""An auction and what a result made of it, in whole tenths of a MW and cents."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple, TypeAlias

from bids.rules.bid import Bid
from clearing.engine.auction.rows import Obligation, PreviousPrice, PriceCorrection
from marketportal.domain.rules import Rules
from marketportal.domain.services import Service
from settlement.verifier.exact import cents, tenths
from settlement.verifier.rejections import has_cost, has_minimum_time

Slot: TypeAlias = tuple[Service, int]


class Quote(NamedTuple):
    size: int
    price: int


@dataclass(frozen=True)
class Entry:
    """A valid bid. `rank` is its place in the order of ties, and `quotes` are its offers by hour."""

    bid: Bid
    rank: int
    quotes: Mapping[int, Mapping[Service, Quote]]
    least: int
    must_be_struck: bool

    def most(self, hour: int) -> int:
        if self.bid.max_mw is None:
            return max(quote.size for quote in self.quotes[hour].values())
        return tenths(self.bid.max_mw)


def entries_of(valid: Iterable[Bid]) -> dict[str, Entry]:
    """By id, the earliest first."""
    entries = {}
    for rank, bid in enumerate(sorted(valid, key=lambda bid: (bid.submitted_at, bid.id))):
        quotes: dict[int, dict[Service, Quote]] = {}
        for offer in bid.offers:
            quote = Quote(tenths(offer.mw), cents(offer.price))
            for hour in range(offer.first, offer.last + 1):
                quotes.setdefault(hour, {})[offer.service] = quote
        must_be_struck = has_cost(bid) or has_minimum_time(bid) or bid.min_mw > 0
        entries[bid.id] = Entry(bid, rank, quotes, tenths(bid.min_mw), must_be_struck)
    return entries


def not_self_arranged(obligations: Iterable[Obligation]) -> dict[Slot, Counter[str]]:
    """What each QSE leaves to the market."""
    left: dict[Slot, Counter[str]] = defaultdict(Counter)
    for row in obligations:
        size = tenths(row.mw) - tenths(row.self_arranged_mw)
        for hour in range(row.first, row.last + 1):
            left[row.service, hour][row.qse] += size
    return dict(left)


@dataclass(frozen=True)
class Auction:
    """An hour that is missing from `laar_room` has no LaaR limit."""

    day: date
    rules: Rules
    entries: Mapping[str, Entry]
    required: Counter[Slot]
    laar_room: Mapping[int, int]
    previous_prices: Sequence[PreviousPrice]
    corrections: Sequence[PriceCorrection]

    def is_forced(self, entry: Entry) -> bool:
        """From edition 2, a bid with a minimum capacity sets no price by being accepted, and is made whole."""
        return self.rules.edition >= 2 and entry.least > 0


@dataclass(frozen=True)
class Allocation:
    """`awarded` holds the MW of each bid and hour by service, and `struck` each struck bid's hours."""

    auction: Auction
    awarded: Mapping[tuple[str, int], Mapping[Service, int]]
    struck: Mapping[str, frozenset[int]]

    def taken(self, entry: Entry, hour: int) -> Mapping[Service, int]:
        return self.awarded.get((entry.bid.id, hour), {})

    def is_on(self, entry: Entry, hour: int) -> bool:
        return hour in (self.struck.get(entry.bid.id, ()) if entry.must_be_struck else entry.quotes)

    def surplus(self, slot: Slot) -> int:
        """Below 0 where the slot is short."""
        return self.bought[slot] - self.auction.required[slot]

    @cached_property
    def lots(self) -> list[tuple[Entry, Slot, Quote]]:
        """Each award, with its MW and its bid price."""
        entries = self.auction.entries
        return [
            (entries[name], (service, hour), Quote(size, entries[name].quotes[hour][service].price))
            for (name, hour), taken in self.awarded.items()
            for service, size in taken.items()
        ]

    @cached_property
    def bought(self) -> Counter[Slot]:
        bought: Counter[Slot] = Counter()
        for _, slot, lot in self.lots:
            bought[slot] += lot.size
        return bought

    @cached_property
    def laar_rrs(self) -> Counter[int]:
        carried: Counter[int] = Counter()
        for (name, hour), taken in self.awarded.items():
            if Service.RRS in taken and self.auction.entries[name].bid.kind == "laar":
                carried[hour] += taken[Service.RRS]
        return carried

    @cached_property
    def highest_accepted(self) -> dict[Slot, int]:
        highest: dict[Slot, int] = {}
        for entry, slot, lot in self.lots:
            highest[slot] = max(0 if self.auction.is_forced(entry) else lot.price, highest.get(slot, 0))
        return highest
