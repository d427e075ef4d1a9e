"""A market takes the hours of a bid that it buys in. The bid's other hours go on standing for later markets."""

import re
from collections.abc import Collection, Iterator
from copy import copy
from datetime import datetime

from msgspec.structs import replace

from bids.models import Bid, BidVersion
from bids.models.bids import LONGEST_NAME
from bids.rules.bid import joined_offers
from bids.services.bidding import receipt_for, set_terms
from clearing.engine.auction.problem import Slot
from marketportal.models.audit import SYSTEM, acting_as
from markets.supplemental.models import Round

_PART = re.compile(r"(.+) \(market \d+\)")


def _only(bid: Bid, hours: Collection[int]) -> None:
    by_hour = bid.terms.by_hour()
    cells = {(service, hour): (o.mw, o.price) for hour in hours for service, o in by_hour[hour].items()}
    set_terms(bid, replace(bid.terms, offers=joined_offers(cells)))


def take(market: Round, bid: Bid, asked: Collection[Slot], now: datetime) -> None:
    """An hour goes with all its services, which share their MW. Both parts keep the timestamp and the id in a case."""
    by_hour = bid.terms.by_hour()
    wanted = {hour for hour, offers in by_hour.items() if any((service, hour) in asked for service in offers)}
    if wanted == by_hour.keys():
        bid.round = market.key
        bid.save()
    elif wanted:
        part, suffix = copy(bid), f" (market {market.pk})"
        part.pk, part.round, part.version = None, market.key, 1
        part.name = bid.name[: LONGEST_NAME - len(suffix)] + suffix
        bid.version += 1
        _only(part, wanted)
        _only(bid, by_hour.keys() - wanted)
        with acting_as(lambda: SYSTEM):
            part.save()
            bid.save()
            receipt_for(part, BidVersion.Action.SUBMITTED, bid.submitted_at).save()
            receipt_for(bid, BidVersion.Action.EDITED, now).save()


def carried_from(ref: str) -> Iterator[str]:
    """A bid's id in a case, then that of each bid it came from: a part is carried forward under its own name."""
    yield ref
    while found := _PART.fullmatch(ref):
        yield (ref := found[1])


def pieces(bid: Bid) -> list[Bid]:
    """The bid as entered, then each part that a market took from it. `bid` may be any of them.

    A name can be used again, so a part is known by the name and the timestamp of a receipt together.
    """
    own, prefix = Bid.objects.filter(day=bid.day_id, market=bid.market, qse=bid.qse_id), f"{bid.qse.code}/"
    whole = (
        own.filter(versions__at=bid.submitted_at, versions__name=bid.ref.removeprefix(prefix)).order_by("pk").first()
    )
    if whole is None:
        return [bid]
    receipts = {(prefix + name, at) for name, at in whole.versions.values_list("name", "at")}
    later = own.filter(pk__gt=whole.pk, ref__in={ref for ref, _ in receipts}).order_by("pk")
    return [whole, *(part for part in later if (part.ref, part.submitted_at) in receipts)]
