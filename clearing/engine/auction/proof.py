"""The prices from which anyone can work out a lower bound on the as-bid cost.

They are the Lagrangian multipliers of the requirements and the LaaR limit that give the highest bound, which makes
them the day's convex hull prices: unlike an MCPC, they count starts and running costs.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING

from msgspec.structs import replace

from clearing.engine.auction.incumbent import Candidate, Incumbent
from clearing.engine.auction.problem import Auction
from clearing.engine.auction.rows import HullPrice, LimitPrice, Proof, Split

if TYPE_CHECKING:
    from clearing.engine.auction.splitting import Node

A_HAIR = 0.01
"""Tenths. Of prices that prove the same, the lowest are those of requirements that are this much smaller."""


def _priced(incumbent: Incumbent, best: Candidate, wanted: float) -> "Node | None":
    """The search's prices are only a start: it had staircases in place of blocks, and offers cut to what could be
    bought. None where there is nothing to choose, or no time left."""
    auction = incumbent.auction
    if not auction.requirements or not any(unit.offers and unit.has_choices for unit in auction.units):
        return None
    from clearing.engine.auction.book import Book
    from clearing.engine.auction.fast import RELAXATION_SHARE
    from clearing.engine.auction.relaxation import relax
    from clearing.engine.auction.splitting import split_until

    book = Book.of(auction)
    for needs, service in zip(book.needs, auction.services, strict=False):
        needs.clip(max=[best.hours[hour].bought[service] for hour in auction.hours], out=needs)
    book.needs[:] -= A_HAIR
    relaxation = relax(auction, book, RELAXATION_SHARE * float(incumbent.gap), incumbent.deadline, incumbent.prices)
    return split_until(auction, book, relaxation, wanted, incumbent.deadline) if relaxation else None


def _by_hour(auction: Auction, cents: list[float]) -> Iterator[tuple[int, Decimal]]:
    for hour, price in zip(auction.hours, cents, strict=True):
        yield hour, Decimal(round(price * 10**4)).scaleb(-6).normalize() + 0


def _with_prices(others: Proof, auction: Auction, table: list[list[float]]) -> Proof:
    """`table` is in cents, and laid out like `Book.needs`."""
    *services, limit = table
    prices = [
        HullPrice(service, hour, price)
        for service, cents in zip(auction.services, services, strict=True)
        for hour, price in _by_hour(auction, cents)
        if (service, hour) in auction.requirements
    ]
    limits = [LimitPrice(hour, price) for hour, price in _by_hour(auction, limit) if price]
    return Proof((*others.prices, *prices), (*others.laar_limit, *limits))


def _of_node(others: Proof, auction: Auction, node: "Node", is_root: bool = False) -> Proof:
    """A side that is split again needs no prices of its own."""
    proof = _with_prices(others, auction, node.relaxation.prices.tolist()) if is_root or not node.split else Proof()
    if node.split is None:
        return proof
    unit, hour = node.split
    return replace(proof, split=Split(unit.bid.id, hour, *(_of_node(others, auction, side) for side in node.sides)))


def proof_of(incumbent: Incumbent, best: Candidate, others: Proof, wanted: float = 0) -> Proof:
    """`others` has the prices of the services that are chosen apart from these. The proof is split where that is needed
    for a bound of `wanted` mills."""
    auction = incumbent.auction
    if node := _priced(incumbent, best, wanted):
        return _of_node(others, auction, node, is_root=True)
    if incumbent.prices is not None:
        return _with_prices(others, auction, incumbent.prices.tolist())
    duals = zip(*(best.hours[hour].shadow_prices for hour in auction.hours), strict=True)
    return _with_prices(others, auction, [list(row) for row in duals])


def hull_prices(incumbent: Incumbent, best: Candidate) -> tuple[list[HullPrice], list[LimitPrice]]:
    proof = proof_of(incumbent, best, Proof())
    return list(proof.prices), list(proof.laar_limit)
