"""Yesterday's intervals from 18:00, which are settled, and today's until morning."""

import random
from datetime import date
from decimal import Decimal

from django.db.models import F

from bids.files.energy import ImbalanceRow
from clearing.engine.balancing.intervals import following, interval_at, intervals_of
from marketportal.domain.hours import DAY, market_time
from marketportal.models import market_lock
from marketportal.services import clock
from markets.balancing.models import Instruction
from markets.balancing.services import days, dispatching, imbalances
from markets.balancing.services.needs import Place, notice_of
from sandbox import energy
from sandbox.companies import HOME_QSE
from sandbox.steps import Steps, accept_flagged_prices, live_again, together

TITLE = "Balancing Energy"


def _bidding(today: date) -> Steps:
    """After Replacement Reserve has prepared each day's network, with the home QSE's bids."""
    yield market_time(today - 2 * DAY, 15, 30)
    energy.register()
    for day in (today - DAY, today):
        yield market_time(day - DAY, 15, 30)
        energy.prepare(day)
    yield market_time(today, 7)
    energy.prepare(today + DAY)


def _real_time(first: Place, today: date) -> Steps:
    """Interval by interval until midnight, for the telemetry to follow. The night is caught up in one go."""
    place = first
    while (notice := notice_of(place)) < market_time(today):
        yield notice
        with market_lock() as market:
            dispatching.dispatch_next(market, first)
        place = following(*place)
    yield market_time(today, 8, 45)
    with market_lock() as market:
        while dispatching.dispatch_next(market):
            pass
    Instruction.objects.update(acknowledged_at=F("issued_at"), acknowledged_by="(made up)")


def _settling(day: date, first: int) -> Steps:
    """The meters are read in the morning, which settles the day again."""
    yield market_time(day + DAY, 0, 1)
    days.start_due(clock.now())
    accept_flagged_prices(market=days.BALANCING)
    yield market_time(day + DAY, 7)
    dice = random.Random(f"meters {day}")
    imbalances.save(
        ImbalanceRow(day, qse, zone, interval, Decimal(f"{dice.gauss(8, 6):.3f}"))
        for qse, zone in ((HOME_QSE, "NORTH"), ("KESTREL", "HOUSTON"), ("REDBUD", "SOUTH"))
        for interval in intervals_of(day)[first - 1 :]
    )


def steps(today: date) -> Steps:
    first = interval_at(market_time(today - DAY, 18))
    return together(_bidding(today), _real_time(first, today), _settling(*first))


def add(today: date) -> None:
    live_again(steps(today))
