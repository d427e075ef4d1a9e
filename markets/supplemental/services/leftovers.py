"""What earlier markets left unselected: the resubmission rule's old stack, and the bids that can be carried forward."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import TypeAlias

import msgspec
from django.db.models import Q

from bids.models import Bid
from bids.models.bids import DAY_AHEAD
from bids.rules.bid import Terms
from bids.rules.unselected import Unselected
from clearing.engine.auction.problem import Slot
from clearing.models import Award, Price, Run
from marketportal.domain.amounts import Tenths, to_mw
from marketportal.domain.documents import Rejection, decode
from marketportal.domain.services import Service
from markets.supplemental.models import MARKET, Round
from markets.supplemental.services.taking import carried_from

Offered: TypeAlias = dict[Slot, tuple[Decimal, Decimal]]
"""MW and a price, by service and hour."""


class _Rejections(msgspec.Struct):
    """All that is read here of an outcome."""

    rejected: list[Rejection]


def rejected_in(outcome: str) -> list[Rejection]:
    return decode(outcome, _Rejections).rejected


def left_of(terms: Terms, awarded: Mapping[Slot, Tenths]) -> Offered:
    """A linked bid's offers are each cut to what its awards leave of the MW that they share."""
    left = {}
    for hour, offers in terms.by_hour().items():
        won = {service: to_mw(awarded.get((service, hour), 0)) for service in offers}
        room = terms.most_mw(offers) - sum(won.values())
        for service, offer in offers.items():
            if (mw := min(offer.mw - won[service], room)) > 0:
                left[service, hour] = (mw, offer.price)
    return left


class Winnings:
    """A day's posted awards, by the name of their bids."""

    def __init__(self, day: date, qse: str | None) -> None:
        awards = Award.objects.filter(Q(qse__code=qse) if qse else Q(), run__day=day, run__state=Run.State.POSTED)
        self._by_ref: dict[str, list[tuple[int, Slot, Tenths]]] = defaultdict(list)
        for ref, pk, service, hour, tenths in awards.values_list("bid__ref", "bid", "service", "hour", "tenths"):
            for name in carried_from(ref):
                self._by_ref[name].append((pk, (Service(service), hour), tenths))

    def since(self, bid: Bid) -> Counter[Slot]:
        """To a bid and to its later namesakes and parts, which carry the same MW forward."""
        won: Counter[Slot] = Counter()
        for pk, slot, tenths in self._by_ref[bid.ref]:
            if pk >= bid.pk:
                won[slot] += tenths
        return won


def unselected(day: date, qse: str | None = None) -> Iterator[Unselected]:
    """For each service and hour, the previous market is the last one posted that asked for any, else the day-ahead.

    Linked MW that a later market has since bought as another service are no longer in the stack.
    """
    posted = Run.objects.filter(day=day, state=Run.State.POSTED, market__in=(DAY_AHEAD, MARKET))
    asked = Price.objects.filter(run__in=posted.filter(market=MARKET)).order_by("run_id")
    previous = {(service, hour): key for service, hour, key in asked.values_list("product", "period", "run__round")}
    counted = posted.filter(round__in={"", *previous.values()})
    void = {
        (key, rejection.id)
        for key, outcome in counted.values_list("round", "outcome")
        for rejection in rejected_in(outcome)
    }
    void |= {(market.key, ref) for market in Round.objects.filter(day=day) for ref in market.left_out}
    bids = Bid.objects.filter(
        Q(market=DAY_AHEAD) | Q(market=MARKET, round__in=set(previous.values())),
        Q(qse__code=qse) if qse else Q(),
        day=day,
        three_part=False,
        withdrawn_at=None,
    )
    won = Winnings(day, qse)
    for bid in bids.select_related("qse") if counted.exists() else ():
        if (bid.round, bid.ref) not in void:
            for (service, hour), (mw, price) in left_of(bid.terms, won.since(bid)).items():
                if previous.get((service, hour), "") == bid.round:
                    yield Unselected(hour, hour, bid.qse.code, service, mw, price)
