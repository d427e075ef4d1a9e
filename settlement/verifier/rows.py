"""The rows of a result, with the keys that the file format promises. Any others are ignored."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from decimal import Decimal
from typing import Any

import msgspec

from marketportal.domain.services import Service
from settlement.verifier.breach import Breach


class Stated(msgspec.Struct, frozen=True):
    """Something that a result says, and that has yet to be checked."""


class Rejected(Stated, frozen=True):
    id: str
    rule: str
    message: str


class Award(Stated, frozen=True):
    bid: str
    qse: str
    service: Service
    hour: int
    mw: Decimal


class Price(Stated, frozen=True):
    service: Service
    hour: int
    mcpc: Decimal | None
    mw: Decimal
    flags: tuple[str, ...]


class Shortfall(Stated, frozen=True):
    service: Service
    hour: int
    mw: Decimal


class Struck(Stated, frozen=True):
    bid: str
    hours: tuple[int, ...]


class MakeWhole(Stated, frozen=True):
    bid: str
    qse: str
    starts: int
    startup_cost: Decimal
    running_cost: Decimal
    clawback: Decimal
    amount: Decimal


class HullPrice(Stated, frozen=True):
    service: Service
    hour: int
    price: Decimal


class LimitPrice(Stated, frozen=True):
    hour: int
    price: Decimal


class Split(Stated, frozen=True):
    """Each side is a `Proof`, and is read only when its turn comes."""

    bid: str
    hour: int
    off: Any
    on: Any


class Proof(Stated, frozen=True):
    prices: tuple[HullPrice, ...] = ()
    laar_limit: tuple[LimitPrice, ...] = ()
    split: Any = None
    """A `Split`. It is read apart, so that a flaw in it leaves the prices standing."""


class AuctionResult(Stated, frozen=True):
    rejected: tuple[Rejected, ...]
    awards: tuple[Award, ...]
    prices: tuple[Price, ...]
    shortfalls: tuple[Shortfall, ...]
    statements: dict[str, dict[str, Decimal]]


def listed_once(rule: str, what: str, names: Iterable[Hashable]) -> Iterator[Breach]:
    for name, count in Counter(names).items():
        if count > 1:
            yield Breach(rule, f"The {what} {name} is listed {count} times.")
