"""The search of edition 1: bound an auction by prices, then search only where those prices leave doubt.

Each step is tried only while the gap is open, and none but the deadline depends on the clock.
"""

from dataclasses import replace

from clearing.engine.auction.blocks import Staircases
from clearing.engine.auction.book import Book
from clearing.engine.auction.core import Cores
from clearing.engine.auction.incumbent import Incumbent
from clearing.engine.auction.optimum import Optimiser
from clearing.engine.auction.problem import Auction, Progress
from clearing.engine.auction.relaxation import Relaxation, relax
from clearing.engine.auction.schedules import strikable_hours
from marketportal.domain.amounts import Tenths

RELAXATION_SHARE = 0.02
"""The part of the gap that the relaxation may use up."""
SMALL_FLEET, MANY_STRUCK = 200, 12
HOURLY_WORK = 1e7


def _is_small_and_tight(relaxed: Auction, relaxation: Relaxation) -> bool:
    """Many starts are then in doubt apart from each other. Branching multiplies those, where a sweep adds them."""
    shares = zip(relaxed.units, relaxation.share, strict=True)
    struck = sum(unit.needs_striking and bool(share.any()) for unit, share in shares)
    return len(relaxed.units) <= SMALL_FLEET and struck >= MANY_STRUCK


def search(incumbent: Incumbent, progress: Progress) -> None:
    progress("Pricing the requirements, for a bound on the cost")
    staircases = Staircases(incumbent.auction)
    relaxed, book, incumbent.least_unmet = attainable(staircases.relaxed)
    relaxation = relax(relaxed, book, RELAXATION_SHARE * float(incumbent.gap), incumbent.deadline)
    if relaxation is not None:
        incumbent.raise_bound(relaxation.bound)
        cores = Cores(relaxed, book, relaxation)
        if (rounded := cores.rounded()) is not None:
            incumbent.consider(staircases.with_blocks_fitted(rounded))
        if incumbent.gap and not incumbent.finished and _is_small_and_tight(relaxed, relaxation):
            progress("Searching hour by hour")
            with incumbent.work.at_most(HOURLY_WORK):
                Optimiser(incumbent, relaxed, book, relaxation).search()
        if not incumbent.finished:
            # Many days are proven by now, and never pay for loading Pyomo.
            from clearing.engine.auction.closing import Closing

            Closing(incumbent, staircases, cores, progress).close_gap()
        if incumbent.out_of_time and incumbent.best is None:
            incumbent.consider(staircases.with_blocks_fitted(cores.rounded_up()))
    if not incumbent.finished:
        from clearing.engine.auction.exact import search_whole

        progress("Searching among all bids")
        search_whole(incumbent, progress)


def attainable(relaxed: Auction) -> tuple[Auction, Book, tuple[Tenths, ...]]:
    """Lower each requirement to what every bid together could give. Whatever meets those leaves the least unmet."""
    book = Book.of(relaxed)
    met = book.attainable(strikable_hours(relaxed.units, book.most > 0))
    least_unmet = tuple(int(tenths) for tenths in (book.needs[:-1] - met).sum(axis=1))
    if not any(least_unmet):
        return relaxed, book, least_unmet
    lowered = {
        (service, hour): int(met[relaxed.services.index(service), relaxed.hours.index(hour)])
        for service, hour in relaxed.requirements
    }
    relaxed = replace(relaxed, requirements=lowered)
    return relaxed, Book.of(relaxed), least_unmet
