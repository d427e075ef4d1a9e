"""The sandbox's past week, lived through once, in time order, by the services that run a real one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from decimal import Decimal
from types import ModuleType

from django.utils import timezone

from bids.models import Obligation, Resource
from bids.services import inputs, obligations
from clearing.models import Run
from clearing.services import review
from marketportal.celery import app
from marketportal.domain.hours import DAY, hours_of, market_day, market_time
from marketportal.domain.services import Service
from marketportal.models import Market, Notice, RuleSet
from marketportal.services import clock
from sandbox import companies, days, examples
from sandbox.steps import Steps, accept_flagged_prices, live, tick, together
from settlement.models import Job
from settlement.services import jobs

DAYS = 7
UNREAD = timedelta(hours=4)


@contextmanager
def without_workers() -> Iterator[None]:
    """Do each task at once, in this process."""
    was = app.conf.task_always_eager
    app.loader.import_default_modules()
    app.conf.update(CELERY_TASK_ALWAYS_EAGER=True)
    try:
        yield
    finally:
        app.conf.update(CELERY_TASK_ALWAYS_EAGER=was)


def pass_to(when: datetime) -> None:
    """Set the clock, and do what is then due. A made-up past sends no mail."""
    clock.set_sandbox_clock(when)
    tick()


def _self_arrange(day: date) -> None:
    for row in Obligation.objects.filter(day=day, service=Service.RRS, qse__code__in=["OCOTILLO", "HACKBERRY"]):
        wanted = {
            (Service.RRS, hour): obligations.Arranged(Decimal(row.owed[hour - 1] // 30)) for hour in hours_of(day)
        }
        obligations.self_arrange(row.qse, day, wanted)


def _schedule_a_peaker(day: date) -> None:
    """It sells its evening's energy after bidding a start, so the freeze excludes that bid."""
    peaker = Resource.objects.get(code=f"{companies.HOME_QSE}_CT3")
    inputs.set_schedules(day, {peaker: [Decimal(60 if 17 <= hour <= 20 else 0) for hour in hours_of(day)]})


def _day_ahead(today: date, say: Callable[[str], None]) -> Steps:
    """A review posts each day but today, whose flagged price is posted at 13:30 and left for the admin."""
    for day in (today - back * DAY for back in reversed(range(DAYS))):
        yield market_time(day - DAY, 6)
        say(f"Clearing and settling {day}")
        days.announce(day, scarce=day == today)
        yield market_time(day - DAY, 9)
        days.prepare(day, for_home_qse=True)
        _self_arrange(day)
        if day == today - 3 * DAY:
            _schedule_a_peaker(day)
        yield market_time(day - DAY, 13) + timedelta(seconds=1)
        tick()
        if day == today:
            yield market_time(day - DAY, 13, 30)
            tick()
        else:
            accept_flagged_prices()
            for run in Run.objects.filter(Run.FLAG_OPEN).defer(*Run.DOCUMENTS):
                review.accept_day(run, "A made-up review: the starts were needed.")
    yield market_time(today, 6)
    days.announce(today + DAY)
    yield market_time(today, 9)
    tick()
    days.prepare(today + DAY)


def _example(market: ModuleType, today: date, say: Callable[[str], None]) -> Steps:
    steps = market.steps(today)
    yield next(steps)
    say(f"Adding examples of {market.TITLE}")
    yield from steps


def live_the_week(say: Callable[[str], None]) -> None:
    """The clock ends at 09:00 today, so that tomorrow is open whatever the real time is."""
    today = market_day(timezone.now())
    clock.set_sandbox_clock(market_time(today - DAYS * DAY, 5))
    Market.objects.update(made_up=True)
    RuleSet.begin_market()
    companies.register()
    stories = [_day_ahead(today, say), *(_example(market, today, say) for market in examples.in_order())]
    # The first start must not wait for the studies. That of the least bill takes seconds a day.
    with without_workers(), jobs.left_for_a_worker(Job.Kind.SAVING), jobs.only_the_last(Job.Kind.OBJECTIVE):
        live(together(*stories))
    Notice.objects.update(mail_due=False)


def last_old_notice() -> int:
    """The id up to which the week's notices count as read."""
    return Notice.objects.filter(at__lt=clock.now() - UNREAD).values_list("pk", flat=True).first() or 0
