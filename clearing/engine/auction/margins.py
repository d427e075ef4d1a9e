"""How firm a price is: its marginal value with a little less bought, and the hour without one QSE."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from clearing.engine.auction.dispatch import HourDispatch, dispatch_hour
from clearing.engine.auction.problem import Auction, Commitment, Slot, Unit
from marketportal.domain.amounts import Cents, Tenths
from marketportal.domain.services import Service

PERCENT_LESS = 2


def held_choices(hour: int, struck: Collection[Unit], awards: Mapping[Unit, Collection[Service]]) -> Commitment:
    """One hour's yes-or-no choices, from the bids struck in it and the services that each bid was awarded."""
    on = {*struck, *(unit for unit in awards if unit.block)}
    return {unit: {hour: frozenset(awards.get(unit, ()) if unit.block else ())} for unit in on}


def outlasts_the_cut(auction: Auction, dispatch: HourDispatch, slot: Slot, price: float) -> bool:
    """Whether so many MW could be handed back at that price or above that `value_with_less` is no lower.

    The cut takes no more than its own size from these awards, because its paths pass the service's hub only once.
    """
    service, hour = slot
    met = min(dispatch.bought[service], auction.requirements.get(slot, 0))
    dear = sum(
        given[service]
        for unit, given in dispatch.awards.items()
        if service in given and not (unit.block or unit.least or unit.laar)
        for quote in unit.offers[hour].quotes
        if quote.service is service and quote.price >= price
    )
    return dear > dispatch.bought[service] - met * (100 - PERCENT_LESS) // 100


def value_with_less(
    auction: Auction, choices: Commitment, hour: int, bought: Mapping[Service, Tenths], service: Service
) -> Cents:
    """The marginal value of a requirement 2% lower, with struck hours and blocks held.

    As for any marginal value, a short hour's requirement is what was bought.
    """
    met = {(each, hour): min(tenths, auction.requirements.get((each, hour), 0)) for each, tenths in bought.items()}
    met[service, hour] = met[service, hour] * (100 - PERCENT_LESS) // 100
    lower = replace(auction.part(*bought), requirements=met)
    return dispatch_hour(lower, choices, hour).marginal_value[service]


def unmet_without(auction: Auction, hour: int, qse: str | None) -> dict[Service, Tenths]:
    """What the other QSEs' bids would leave unmet in an hour if all of them were started, and all could be divided."""
    others = [
        replace(unit, block=False, needs_striking=False, least=0) for unit in auction.units if unit.bid.qse != qse
    ]
    bought = dispatch_hour(replace(auction, units=others), {}, hour).bought
    return {service: auction.requirements.get((service, hour), 0) - tenths for service, tenths in bought.items()}
