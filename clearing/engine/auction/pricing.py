"""The Market Clearing Price for Capacity, its flags, and corrections to it."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from clearing.engine.auction.dispatch import HourDispatch
from clearing.engine.auction.margins import held_choices, outlasts_the_cut, value_with_less
from clearing.engine.auction.problem import Auction, Slot
from clearing.engine.auction.rows import Award, PreviousPrice, Price, PriceCorrection, Shortfall
from clearing.engine.auction.selection import Selection
from marketportal.domain.amounts import Cents, to_dollars, to_mw
from marketportal.domain.documents import CaseError
from marketportal.domain.hours import DAY, hours_of, matching_hour
from marketportal.domain.rules import Rules
from marketportal.domain.services import UP_SERVICES, Service
from marketportal.domain.words import dollars

SPIKE_DOLLARS = 50


def previous_by_slot(day: date, rows: Iterable[PreviousPrice]) -> dict[Slot, Decimal]:
    """The day before's MCPC for the same hour ending as each of this day's hours."""
    given = {(row.service, hour): row.mcpc for row in rows for hour in row.hours}
    return {
        (service, hour): mcpc
        for service in Service
        for hour in hours_of(day)
        if (mcpc := given.get((service, matching_hour(day, hour, day - DAY)))) is not None
    }


def mcpc_of(service: Service, hour: HourDispatch, rules: Rules) -> Cents:
    """The larger of the marginal value (6.6.2(6)) and the highest price accepted (6.6.3.1(8)).

    With price substitution, also of those of the services below this one (6.6.3.1(11)).
    """
    substituted = rules.price_substitution and service in UP_SERVICES
    services = UP_SERVICES[UP_SERVICES.index(service) :] if substituted else (service,)
    return max(max(hour.marginal_value[s], hour.highest_accepted[s]) for s in services)


def _is_thin(auction: Auction, selection: Selection, slot: Slot, rules: Rules) -> bool:
    """Whether most of the price, and much money, rests on the last 2% of what was bought."""
    (service, hour), dispatch = slot, selection.dispatch[slot]
    mcpc, bought = mcpc_of(service, dispatch, rules), dispatch.bought[service]
    least_at_stake = 1000 * rules.thin_margin_dollars
    if not rules.provisions.flags_money_at_stake or not bought or mcpc * bought < least_at_stake:
        return False
    if outlasts_the_cut(auction, dispatch, slot, mcpc / 2):
        return False
    choices = held_choices(hour, [unit for unit, hours in selection.struck.items() if hour in hours], dispatch.awards)
    lower = value_with_less(auction, choices, hour, dispatch.bought, service)
    return 2 * lower < mcpc and (mcpc - lower) * bought >= least_at_stake


def prices(auction: Auction, selection: Selection, previous: dict[Slot, Decimal], rules: Rules) -> Iterator[Price]:
    for (service, hour), dispatch in selection.dispatch.items():
        required, bought = auction.requirements.get((service, hour), 0), dispatch.bought[service]
        if not required and not bought:
            continue
        before = previous.get((service, hour))
        mcpc = to_dollars(mcpc_of(service, dispatch, rules)) if bought else before
        flags = {
            "shortfall": bought < required,
            "carried_forward": not bought and before is not None,
            "set_by_inflexible": dispatch.highest_accepted[service] > dispatch.marginal_value[service],
            "at_cap": mcpc is not None and mcpc >= rules.price_cap,
            "spike": mcpc is not None
            and before is not None
            and mcpc >= max(rules.spike_ratio * before, before + SPIKE_DOLLARS),
            "thin_margin": _is_thin(auction, selection, (service, hour), rules),
            "unproven": service in selection.unproven,
        }
        yield Price(
            service=service,
            hour=hour,
            mcpc=mcpc,
            mw=to_mw(bought),
            flags=tuple(flag for flag, raised in flags.items() if raised),
            required_mw=to_mw(required),
            marginal_value=to_dollars(dispatch.marginal_value[service]) if bought else None,
            highest_accepted=to_dollars(dispatch.highest_accepted[service]) if bought else None,
        )


def awards(selection: Selection) -> list[Award]:
    found = (
        Award(unit.bid.id, unit.bid.qse, service, hour, to_mw(given[service]))
        for (service, hour), dispatch in selection.dispatch.items()
        for unit, given in dispatch.awards.items()
        if service in given
    )
    return sorted(found, key=lambda award: award.bid)


def shortfalls(priced: Iterable[Price]) -> list[Shortfall]:
    return [Shortfall(row.service, row.hour, row.required_mw - row.mw) for row in priced if row.mw < row.required_mw]


def corrected(priced: Sequence[Price], corrections: Sequence[PriceCorrection]) -> tuple[Price, ...]:
    """A correction changes no award and no flag, and never goes below the highest price accepted (6.3.1(11))."""
    by_slot = {(price.service, price.hour): price for price in priced}
    for index, correction in enumerate(corrections):
        place, slot = f"price_corrections[{index}]", (correction.service, correction.hour)
        if slot not in by_slot:
            raise CaseError(f"{place}: {correction.service} has no price in hour {correction.hour}")
        if correction.mcpc < (floor := by_slot[slot].highest_accepted or Decimal(0)):
            raise CaseError(
                f"{place}: {dollars(correction.mcpc)} is below the highest price accepted, {dollars(floor)}"
            )
        by_slot[slot] = replace(by_slot[slot], mcpc=correction.mcpc, correction=correction.reason)
    return tuple(by_slot.values())
