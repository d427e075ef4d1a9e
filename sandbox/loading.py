"""Put a day-ahead case into the database, as if its QSEs had bid it, and start its run."""

from collections import Counter, defaultdict
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db.models import Model
from msgspec.structs import asdict, replace

from bids.models import Bid, BidVersion, LoadShare, MarketDay, Obligation, Plan, Resource
from bids.models.bids import LONGEST_NAME
from bids.rules import bid as pure
from bids.rules.validity import Limits, screen
from bids.services import bidding
from bids.services.capacity import Room, claimed
from clearing.engine.auction.rows import PriceCorrection
from clearing.engine.day_ahead.case import DayAheadCase
from clearing.models import Correction, Run
from clearing.services import day_ahead
from marketportal.domain.amounts import split, to_cents, to_mw, to_tenths
from marketportal.domain.documents import CaseError, encode
from marketportal.domain.hours import DAY, FIRST_DAY, LAST_DAY, hours_of
from marketportal.domain.services import Service
from marketportal.errors import Refused
from marketportal.models import QSE, RuleSet, batches, market_lock
from marketportal.models.audit import SYSTEM, save_all

SHARE_PLACES = 6


def _check_fits(case: DayAheadCase) -> None:
    for key, rows, fields in (
        ("bids", case.bids, ("id", "qse", "resource")),
        ("obligations", case.obligations, ("qse",)),
    ):
        for index, row in enumerate(rows):
            for field in fields:
                if len(text := getattr(row, field)) > LONGEST_NAME or not text.isprintable():
                    raise CaseError(
                        f"{key}[{index}].{field}: the portal stores at most {LONGEST_NAME} printable characters"
                    )
    for index, bid in enumerate(case.bids):
        if not FIRST_DAY <= bid.submitted_at.date() <= LAST_DAY:
            raise CaseError(f"bids[{index}].submitted_at: the portal stores times from {FIRST_DAY} to {LAST_DAY}")


def _validated(row: Model, place: str) -> Model:
    try:
        row.clean_fields()
    except ValidationError as error:
        name, messages = next(iter(error.message_dict.items()))
        raise CaseError(f"{place}{name}: {messages[0]}") from None
    return row


def _qses(case: DayAheadCase) -> dict[str, QSE]:
    codes = {bid.qse for bid in case.bids} | {row.qse for row in case.obligations}
    QSE.objects.bulk_create(QSE(code=code) for code in sorted(codes - set(QSE.objects.values_list("code", flat=True))))
    return QSE.objects.in_bulk(codes, field_name="code")


def _resources(case: DayAheadCase, qses: dict[str, QSE]) -> dict[str, Resource]:
    """A new Resource gets the services, and the most MW, that its valid bids offer."""
    valid, _ = screen(case.bids, Limits(case.operating_day, case.deadline, case.rules, case.fip))
    claims: dict[str, Counter[Room]] = defaultdict(Counter)
    services: dict[str, set[Service]] = defaultdict(set)
    for bid in valid:
        claims[bid.resource].update(claimed(bid.resource, bid))
        services[bid.resource].update(bid.services)
    known, owners = (
        set(Resource.objects.values_list("code", flat=True)),
        {bid.resource: bid for bid in reversed(case.bids)},
    )
    Resource.objects.bulk_create(
        Resource(
            code=code,
            qse=qses[bid.qse],
            kind=bid.kind,
            capacity_mw=to_mw(max(claims[code].values(), default=1)),
            services=[service.value for service in Service if service in services[code]],
        )
        for code, bid in sorted(owners.items())
        if code not in known
    )
    return Resource.objects.in_bulk(owners, field_name="code")


def _obligations(case: DayAheadCase, day: MarketDay, qses: dict[str, QSE]) -> None:
    """The plan is their sum, and the shares are each QSE's part of the day's total."""
    length = len(hours_of(day.date))
    figures: dict[tuple[str, Service], list[list[int]]] = defaultdict(lambda: [[0] * length for _ in range(3)])
    plan: dict[Service, list[int]] = defaultdict(lambda: [0] * length)
    totals: Counter[str] = Counter()
    for row in case.obligations:
        for hour in row.hours:
            for series, mw in zip(
                figures[row.qse, row.service], (row.mw, row.self_arranged_mw, row.self_arranged_laar_mw), strict=True
            ):
                series[hour - 1] += to_tenths(mw)
            plan[row.service][hour - 1] += to_tenths(row.mw)
            totals[row.qse] += to_tenths(row.mw)
    Obligation.objects.bulk_create(
        Obligation(day=day, qse=qses[code], service=service, owed=owed, self_arranged=arranged, self_arranged_laar=laar)
        for (code, service), (owed, arranged, laar) in figures.items()
    )
    Plan.objects.bulk_create(Plan(day=day, service=service, tenths=tenths) for service, tenths in plan.items())
    parts = split(10**SHARE_PLACES, totals) if +totals else {}
    LoadShare.objects.bulk_create(
        LoadShare(day=day, qse=qses[code], share=Decimal(part).scaleb(-SHARE_PLACES)) for code, part in parts.items()
    )


def _rules(case: DayAheadCase) -> None:
    """The case's rules hold for its own day alone."""
    day, after = case.operating_day, RuleSet.on(case.operating_day + DAY)
    if case.rules != RuleSet.on(day):
        RuleSet.objects.filter(effective_from=day).delete()
        _validated(RuleSet(effective_from=day, **asdict(case.rules)), "rules.").save()
        RuleSet.objects.get_or_create(effective_from=day + DAY, defaults=asdict(after))


def _bids(case: DayAheadCase, day: MarketDay, qses: dict[str, QSE]) -> None:
    """They keep their ids and timestamps, and are not judged here: the run rejects those that break a rule."""
    resources, excluded = _resources(case, qses), {row.bid: row.reason for row in case.excluded}
    bids = [
        bidding.set_terms(
            Bid(
                day=day,
                qse=qses[bid.qse],
                resource=resources[bid.resource],
                name=bid.id,
                ref=bid.id,
                submitted_at=bid.submitted_at,
                void_reason=excluded.get(bid.id, ""),
            ),
            pure.Terms(**{name: getattr(bid, name) for name in pure.Terms.__struct_fields__}),
        )
        for bid in case.bids
    ]
    with market_lock() as market:
        save_all(market, [], bids)
    batches.insert([bidding.receipt_for(bid, BidVersion.Action.SUBMITTED, bid.submitted_at) for bid in bids])


def _correction(run: Run, row: PriceCorrection) -> Correction:
    price = {"product": row.service, "period": row.hour, "cents": to_cents(row.mcpc)}
    return Correction(run=run, revision=1, reason=row.reason, by=SYSTEM, at=run.started_at, **price)


def load_case(case: DayAheadCase, reason: str = "") -> Run:
    """All of it, or nothing. It is posted as soon as it is verified, with a notation on any flagged price."""
    _check_fits(case)
    when = case.operating_day
    with market_lock() as market:
        if any(model.objects.filter(day=when).exists() for model in (Bid, Plan, Obligation, LoadShare, Run)):
            raise Refused(f"This market already has {when}. Give --data a new folder to load the case into.")
        day = MarketDay.of(when)
        day.fip, day.obligations_posted_at, day.given_previous_prices = (
            case.fip,
            market.now(),
            encode(case.previous_prices),
        )
        day.closed_at = market.now()
        day.extended_to = case.closes_at
        _validated(day, "").save()
        qses = _qses(case)
        _rules(case)
        _obligations(case, day, qses)
        _bids(case, day, qses)
        run = day_ahead.start(when, reason, market.now(), replace(case, price_corrections=()))
        Correction.objects.bulk_create(_correction(run, row) for row in case.price_corrections)
        return run
