"""Three days of Replacement Reserve. The first needs OOMC, today has a second run, and tomorrow is open."""

from collections import Counter
from datetime import date

from bids.models import Resource
from marketportal.domain.hours import DAY, market_time
from marketportal.services import clock
from markets.replacement_reserve.models import Forecast
from markets.replacement_reserve.services import running
from markets.replacement_reserve.services.inputs import FORECASTS
from markets.replacement_reserve.services.struck import struck_hours
from markets.replacement_reserve.services.timeline import MARKET
from sandbox import network
from sandbox.steps import Steps, accept_flagged_prices, live_again

TITLE = "Replacement Reserve"
COLD_HOURS = range(17, 21)


def _cold_front(day: date, mw: int) -> None:
    south = Forecast.objects.get(day=day, zone__code="SOUTH")
    load = FORECASTS.shown(south, "load")
    FORECASTS.save(day, {"zone": south.zone}, {("load", hour): load[hour - 1] + mw for hour in COLD_HOURS})


def _use_up_day_ahead_starts(day: date) -> None:
    """Peakers that the day-ahead market has struck are on line. Load rises to match, so that the day stays short."""
    units = Resource.objects.in_bulk(field_name="code")
    more: Counter[tuple[str, int]] = Counter()
    for code, hour in struck_hours(day):
        more[units[code].zone, hour] += int(units[code].capacity_mw)
    for row in Forecast.objects.filter(day=day).select_related("zone"):
        load = FORECASTS.shown(row, "load")
        FORECASTS.save(day, {"zone": row.zone}, {("load", h): load[h - 1] + more[row.zone.code, h] for h in COLD_HOURS})


def steps(today: date) -> Steps:
    yield market_time(today - 3 * DAY, 14)
    network.register()
    for back in (2, 1, 0):
        day = today - back * DAY
        yield market_time(day - DAY, 15)
        network.prepare(day, for_home_qse=True)
        if back == 2:
            _cold_front(day, 540)
            _use_up_day_ahead_starts(day)
        yield market_time(day - DAY, 18)
        running.do_what_is_due(clock.now())
        accept_flagged_prices(market=MARKET)

    yield market_time(today - DAY, 21)
    _cold_front(today, 240)
    running.start(today, "A made-up cold front raised the forecast for SOUTH.")
    accept_flagged_prices(market=MARKET)
    network.prepare(today + DAY)


def add(today: date) -> None:
    began = clock.now()
    live_again(steps(today))
    clock.set_sandbox_clock(began)
