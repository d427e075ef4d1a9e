"""Whether a bid fits in what its Resource has free, beside the Resource's other bids."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import TypeAlias, cast

from bids.rules.bid import Bid
from bids.rules.validity import Fault
from bids.services.capacity import Room, claimed
from bids.services.intents import faults_at
from marketportal.domain.amounts import Tenths, to_tenths
from marketportal.domain.hours import span_labels
from marketportal.domain.services import Service
from marketportal.domain.words import megawatts

Place: TypeAlias = Room | tuple[str, Service, int]
"""A Resource's room in an hour, or its qualified MW of one service in an hour."""


@dataclass(frozen=True)
class Space:
    """`free` comes from `free_capacity`, and `qualified` from `qualified_left`."""

    day: date
    free: Mapping[Room, Tenths]
    qualified: Mapping[tuple[str, Service, int], Tenths]

    def claims(self, bid: Bid) -> Counter[Place]:
        """Never change the answer."""
        claims = cast("Counter[Place]", claimed(bid.resource, bid))
        for offer in bid.offers if self.qualified else ():
            most = to_tenths(min(offer.mw, bid.max_mw or offer.mw))
            places = ((bid.resource, offer.service, hour) for hour in offer.hours)
            claims = together([claims, Counter({place: most for place in places if place in self.qualified})])
        return claims

    def faults(self, bid: Bid, own: Counter[Place], others: Counter[Place]) -> Iterator[tuple[str, Fault]]:
        """`own` are the bid's claims, and `others` those of the bids beside it."""
        over: dict[tuple[Service | None, Tenths, Tenths, Tenths], list[int]] = defaultdict(list)
        for place, tenths in own.items():
            service, hour = (None, place.hour) if isinstance(place, Room) else place[1:]
            left = self.free[place] if isinstance(place, Room) else self.qualified[place]
            if tenths + others[place] > left:
                over[service, tenths, others[place], left].append(hour)
        for (service, tenths, beside, left), hours in over.items():
            what = "free of its energy schedule and earlier awards, within its plan,"
            if service:
                what = f"of {service.label} that it is qualified for and has not sold"
            passes = f" and its other bids' {megawatts(beside)} pass" if beside else " passes"
            message = (
                f"{bid.resource} has {megawatts(left)} {what} in hour ending {span_labels(self.day, hours)}. "
                f"This bid's {megawatts(tenths)}{passes} that."
            )
            for fault in faults_at(bid, hours, message):
                if fault.offer and service in (None, fault.offer.service):
                    yield "qualification" if service else "capacity", fault


def together(claims: Iterable[Counter[Place]]) -> Counter[Place]:
    total: Counter[Place] = Counter()
    for claim in claims:
        total.update(claim)
    return total
