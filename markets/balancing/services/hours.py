"""What an hour is dispatched from: its bids, each QSE's limits, and the schedules that load the CSCs."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal

from django.db.models import Q
from msgspec.structs import replace

from bids.models import MarketDay, Resource
from bids.rules.energy import PRICE_LIMIT, EnergyBid, Point, closes_at
from clearing.engine.balancing.case import Limits
from clearing.engine.balancing.intervals import hour_of
from marketportal.domain.amounts import Tenths, to_dollars, to_mw, to_tenths
from marketportal.domain.documents import Row, decode, encode
from marketportal.domain.hours import hours_of
from marketportal.domain.rules import Rules
from marketportal.models import QSE, RuleSet
from markets.balancing.models import BalancingBid, Dispatch, EnergyTerms, HourInputs
from markets.replacement_reserve.models import ReserveAward, ResourcePlan, Zone, ZoneSchedule

ABSENCES: list[Callable[[date, int], Mapping[int, Tenths]]] = []
"""Each gives, for a day and hour, the MW of Replacement Reserve awards that are known to be absent, by award id."""


class Inputs(Row, frozen=True):
    """Every bid and limit spans this hour alone. `exports` are each zone's scheduled supply less its load, in MW."""

    rules: Rules
    bids: tuple[EnergyBid, ...]
    limits: tuple[Limits, ...]
    exports: dict[str, Decimal]


def limits_on(day: date, hours: range | None = None, qse: QSE | None = None) -> list[Limits]:
    """For each QSE with a Resource Plan, in every zone (Protocols 6.5.2(23) and (24)). Without one it is not cut.

    Trades and RMR units are no part of what a QSE's own generators can move.
    """
    own, generators = Q(qse=qse) if qse else Q(), Resource.objects.filter(kind=Resource.Kind.GENERATOR)
    units = generators.filter(own).exclude(out_of_merit__rmr=True)
    of_units = ResourcePlan.objects.filter(day=day, resource__in=units).select_related("resource__qse")
    plans = {plan.resource_id: plan for plan in of_units}
    quick_starts = list(
        EnergyTerms.objects.filter(resource__in=units, quick_start_mw__gt=0).select_related("resource__qse")
    )
    schedules = list(ZoneSchedule.objects.filter(own, day=day).select_related("qse", "zone"))
    planned, zones = sorted({plan.resource.qse.code for plan in plans.values()}), list(Zone.objects.all())
    found = []
    for hour in hours or hours_of(day):
        scheduled, high, low, quick = (Counter[tuple[str, str]]() for _ in range(4))
        for row in schedules:
            scheduled[row.qse.code, row.zone.code] = max(0, row.supply[hour - 1] - row.trades_and_rmr[hour - 1])
        for plan in plans.values():
            if plan.is_online(hour):
                high[plan.resource.qse.code, plan.resource.zone] += plan.hsl[hour - 1]
                low[plan.resource.qse.code, plan.resource.zone] += plan.lsl[hour - 1]
        for terms in quick_starts:
            if not (its := plans.get(terms.resource_id)) or its.status[hour - 1] == ResourcePlan.Status.OFF:
                quick[terms.resource.qse.code, terms.resource.zone] += to_tenths(terms.quick_start_mw)
        found += [
            Limits(
                hour, hour, code, zone.code, *(to_mw(part[code, zone.code]) for part in (scheduled, high, low, quick))
            )
            for code in planned
            for zone in zones
        ]
    return found


def _id_in_stack(award: ReserveAward) -> str:
    assert award.bid
    return f"{award.bid.ref}-{award.pk}"


def _replacement_reserve(day: date, hour: int) -> Iterator[EnergyBid]:
    """An award's MW stand in the Up stack at its energy price, unless absent, and keep the timestamp of its bid."""
    absent = sum((Counter(source(day, hour)) for source in ABSENCES), Counter[int]())
    for award in ReserveAward.in_force(day).filter(hour=hour).select_related("bid"):
        if award.bid and award.energy_price_cents is not None and (tenths := award.tenths - absent[award.pk]) > 0:
            price = min(to_dollars(award.energy_price_cents), Decimal(PRICE_LIMIT))
            yield EnergyBid(
                hour,
                hour,
                id=_id_in_stack(award),
                qse=award.qse.code,
                zone=award.zone,
                side="up",
                kind="rprs",
                submitted_at=min(award.bid.submitted_at, closes_at(day, hour)),
                curve=(Point(price, to_mw(tenths)),),
            )


def _gather(day: date, hour: int) -> Inputs:
    stored = BalancingBid.standing(day).filter(first__lte=hour, last__gte=hour)
    bids = (*(replace(bid.for_case(), first=hour, last=hour) for bid in stored), *_replacement_reserve(day, hour))
    bidders, exports = {(bid.qse, bid.zone) for bid in bids}, Counter[str]()
    for zone, supply, load in ZoneSchedule.objects.filter(day=day).values_list("zone__code", "supply", "load"):
        exports[zone] += supply[hour - 1] - load[hour - 1]
    earlier = HourInputs.objects.filter(day=day).last()
    return Inputs(
        rules=decode(earlier.document, Inputs).rules if earlier else RuleSet.on(day),
        bids=bids,
        limits=tuple(row for row in limits_on(day, range(hour, hour + 1)) if (row.qse, row.zone) in bidders),
        exports={zone: to_mw(tenths) for zone, tenths in exports.items()},
    )


def freeze(day: date, hour: int) -> Inputs:
    """Gathered for the hour's first interval, and kept. A day has one set of rules. Call this under the lock."""
    if not (stored := HourInputs.objects.filter(day=day, hour=hour).first()):
        stored = HourInputs.objects.create(day=MarketDay.stored(day), hour=hour, document=encode(_gather(day, hour)))
    return decode(stored.document, Inputs)


def frozen(day: date) -> dict[int, Inputs]:
    """By hour, those that have been dispatched."""
    rows = HourInputs.objects.filter(day=day).values_list("hour", "document")
    return {hour: decode(document, Inputs) for hour, document in rows}


def left_out(day: date, hour: int, awards: Iterable[ReserveAward]) -> Tenths | None:
    """The MW of some awards that an hour's Up stack was frozen without. None until it is frozen."""
    if not (stored := HourInputs.objects.filter(day=day, hour=hour).first()):
        return None
    stacked = {bid.id: bid.curve[0].mw for bid in decode(stored.document, Inputs).bids if bid.curve}
    return sum(award.tenths - to_tenths(stacked.get(_id_in_stack(award), Decimal(0))) for award in awards if award.bid)


def of_interval(dispatch: Dispatch) -> Inputs:
    """With only the bids that counted in it, in tie order."""
    inputs = decode(HourInputs.objects.get(day=dispatch.day_id, hour=hour_of(dispatch.interval)).document, Inputs)
    live = (bid for bid in inputs.bids if bid.lasts_beyond(dispatch.starts_at))
    return replace(inputs, bids=tuple(sorted(live, key=lambda bid: bid.precedence)))
