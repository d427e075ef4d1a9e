"""The day-ahead market in the portal: when it runs, and what settles it again."""

from collections.abc import Callable, Collection, Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db.models import Exists, OuterRef
from django.urls import reverse
from msgspec import Struct, field
from msgspec.structs import replace

from bids.models import Bid, MarketDay, Plan, Resource
from bids.models.bids import DAY_AHEAD
from bids.services import obligations, rechecking
from bids.services.capacity import Room, claimed
from clearing.engine.auction.problem import Progress
from clearing.engine.day_ahead.case import DayAheadCase, Undelivered
from clearing.engine.day_ahead.clear import clear, day_auction
from clearing.engine.day_ahead.market import ENGINE
from clearing.engine.day_ahead.outcome import DayAheadOutcome
from clearing.engine.explain.firmness import firmness
from clearing.models import Correction, Price, Run
from clearing.services import runs
from clearing.services.auctions import AuctionProcess
from clearing.services.freezing import freeze, obligation_rows
from marketportal.domain import hours
from marketportal.domain.amounts import Tenths, round_half_away
from marketportal.domain.documents import decode
from marketportal.domain.hours import DAY, market_day
from marketportal.domain.rules import Rules
from marketportal.domain.services import Service
from marketportal.domain.words import moment
from marketportal.errors import Refused
from marketportal.frame import Context
from marketportal.models import Downtime, Notice, market_lock
from marketportal.models.audit import record_event
from marketportal.services.notices import Message, tell

__all__ = ["PROCESS", "DayAheadProcess", "case_as_it_stands", "obligation_rows", "start", "start_due"]

LAST_MINUTES = timedelta(minutes=15)
"""Downtime this near the close holds the day for an admin."""

FAILED_RESOURCES: list[Callable[[date], Iterable[tuple[str, int]]]] = []
"""Each gives the Resources that a day's failures name, by code, with each hour in which they failed."""


def case_as_it_stands(day: MarketDay, fip: Decimal) -> DayAheadCase:
    return freeze(day, fip).case


def fip_of(day: MarketDay) -> Decimal:
    if day.plain_fip is None:
        raise Refused(
            f"{day} has no Fuel Index Price, so the cost caps cannot be checked. Enter it, and run the day again."
        )
    return day.plain_fip


def _freeze(day: date) -> DayAheadCase:
    market_day = MarketDay.of(day)
    if not market_day.obligations_posted_at:
        obligations.post(day)
    frozen = freeze(market_day, fip_of(market_day))
    rechecking.record(frozen.bids, frozen.findings, closing=True)
    return frozen.case


def why_not_again(day: date) -> str:
    """Empty while the day can be cleared again."""
    if not Run.objects.filter(day=day, market="supplemental").exclude(state=Run.State.FAILED).exists():
        return ""
    return (
        f"Supplemental markets have built on the awards for {day}, so it cannot be run again. "
        "Its prices can still be corrected."
    )


def in_evaluation(day: date, resources: Collection[Resource]) -> set[Room]:
    if not Run.objects.filter(day=day, market=DAY_AHEAD, state__in=[*Run.UNDER_WAY, Run.State.REVIEW]).exists():
        return set()
    bids = Bid.objects.filter(day=day, market=DAY_AHEAD, withdrawn_at=None, resource__in=resources)
    return {room for bid in bids.select_related("resource") for room in claimed(bid.resource.code, bid.terms)}


def start(day: date, reason: str = "", post_by: datetime | None = None, case: DayAheadCase | None = None) -> Run:
    """Close the day to bids, and run it, from `case` if it is given. An early run that cannot start leaves it open."""
    with market_lock() as market:
        if why := why_not_again(day):
            raise Refused(why)
        stored = MarketDay.of(day)
        run = runs.start(
            PROCESS,
            day,
            lambda: case or _freeze(day),
            title="Day-ahead market",
            post_by=post_by or stored.posts_by,
            reason=reason,
        )
        if run.state != Run.State.FAILED or market.now() > stored.closes_at:
            MarketDay.objects.filter(pk=day, closed_at=None).update(closed_at=run.started_at)
        return run


def start_due(now: datetime) -> None:
    """Days go in order, each after the one before has cleared, since it reads that day's prices."""
    bids = Exists(Bid.objects.filter(day=OuterRef("pk")))
    waiting = MarketDay.objects.filter(closed_at=None, pk__lte=market_day(now) + DAY).order_by("pk")
    for day in waiting.filter(bids | Exists(Plan.objects.filter(day=OuterRef("pk")))):
        if now <= day.closes_at:
            # Taking the lock would make each web process read again what it judges bids by.
            return
        with market_lock():
            earlier = Run.objects.filter(day=day.date - DAY, market=DAY_AHEAD, state__in=Run.UNDER_WAY)
            fresh = MarketDay.of(day.date)
            if now <= fresh.closes_at or earlier.exists():
                return
            if not fresh.closed_at:
                _hold_after_downtime(start(day.date), fresh, now)


def _hold_after_downtime(run: Run, day: MarketDay, now: datetime) -> None:
    """Traders may have been shut out, so the day is not posted while an admin could still reopen it in good time."""
    down = Downtime.between(day.closes_at - LAST_MINUTES, day.closes_at)
    if down is None or run.state == Run.State.FAILED or now >= run.post_by:
        return
    Run.objects.filter(pk=run.pk).update(hold=Run.Hold.DOWNTIME)
    record_event(run, "held", down_from=down.began, down_until=down.ended)
    first, last = (moment(when.replace(microsecond=0)) for when in (down.began, down.ended))
    body = (
        f"The portal was down from {first} to {last}. Reopen the day, or post it. "
        f"If you do neither, it is posted at {moment(run.post_by)}."
    )
    link = reverse("board", query={"day": str(day)})
    tell(Notice.Audience.ADMINS, Message(f"The portal was down before bids for {day} closed", body, link))


class DayAheadProcess(AuctionProcess[DayAheadCase, DayAheadOutcome]):
    engine = ENGINE
    label = "Day-ahead"

    def clear(self, case: DayAheadCase, progress: Progress) -> DayAheadOutcome:
        return clear(case, progress)

    def laar_room(self, case: DayAheadCase) -> dict[int, Tenths]:
        return case.laar_room()

    def posting_url(self, run: Run) -> str:
        return reverse("prices", query={"day": str(run.day_id)})

    def may_run_again(self, run: Run) -> bool:
        return not why_not_again(run.day_id)

    def run_again(self, run: Run, reason: str) -> Run:
        return start(run.day_id, reason)

    def case_to_settle(self, run: Run, *proposed: Correction) -> DayAheadCase:
        """Failures are declared after the freeze. They change no award, only the make-whole payments."""
        case = super().case_to_settle(run, *proposed)
        return replace(case, undelivered=(*case.undelivered, *_undelivered(case)))

    def evidence(self, price: Price) -> Context:
        evidence, case = super().evidence(price), self.case_to_settle(price.run)
        auction, _ = day_auction(case)
        slot, setter = (Service(price.product), price.period), evidence["setter"]
        return evidence | {
            "firmness": firmness(self.cleared(price.run), auction, slot, setter and setter.bid.qse),
            "why_not_again": why_not_again(price.run.day_id),
            "hull": _hull_prices(self.outcome_of(price.run), price),
        }


PROCESS = DayAheadProcess()


class _RulesAlone(Struct):
    rules: Rules = field(default_factory=Rules)


def rules_of(run: Run) -> Rules:
    """As frozen in its case, of which nothing else is decoded."""
    return decode(run.case, _RulesAlone).rules


def _hull_prices(outcome: DayAheadOutcome, price: Price) -> Context | None:
    """The price's service over the day, in cents: its MCPCs beside the convex hull prices of the run's proof."""
    if outcome.proof is None:
        return None
    hull = {row.hour: round_half_away(100 * row.price) for row in outcome.proof.prices if row.service == price.product}
    mcpc = dict(price.run.prices.filter(product=price.product).values_list("period", "cleared_cents"))
    by_hour = [(hour, mcpc.get(hour), hull.get(hour)) for hour in hours.hours_of(price.run.day_id)]
    return {"price": hull[price.period], "hours": by_hour} if price.period in hull else None


def _undelivered(case: DayAheadCase) -> Iterable[Undelivered]:
    failed: dict[str, set[int]] = {}
    for failures in FAILED_RESOURCES:
        for resource, hour in failures(case.operating_day):
            failed.setdefault(resource, set()).add(hour)
    for bid in case.bids:
        if bid.resource in failed and bid.needs_striking:
            yield from (Undelivered(run[0], run[-1], bid.id) for run in hours.runs(failed[bid.resource]))


def follow_failures(day: date, reason: str) -> None:
    """Settle the posted day again if a failure has made more of its struck hours undelivered."""
    for run in Run.objects.filter(day=day, market=DAY_AHEAD, state=Run.State.POSTED):
        was, now = decode(run.settlements.values_list("case", flat=True)[0], DayAheadCase), PROCESS.case_to_settle(run)
        if any(
            (now.undelivered_hours(row.bid) - was.undelivered_hours(row.bid)).intersection(row.hours)
            for row in PROCESS.outcome_of(run).struck
        ):
            runs.settle_again(run, reason)
