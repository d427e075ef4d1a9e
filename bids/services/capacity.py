"""How much reserve a Resource has left to offer (Protocols 6.6.2(5), 6.6.3.1(7))."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from bids.models import EnergySchedule, Resource
from bids.rules.bid import Terms
from marketportal.domain.amounts import Tenths, to_tenths
from marketportal.domain.hours import hours_of
from marketportal.domain.services import Service


class Room(NamedTuple):
    """One Resource's capacity in one hour. Regulation Down is room below the schedule; the others, room above it."""

    resource: str
    hour: int
    down: bool


EARLIER_AWARDS: list[Callable[[date, Collection[Resource]], Iterable[tuple[Room, Tenths]]]] = []
"""Each gives what has been awarded to some Resources for a day."""


def free_capacity(day: date, resources: Collection[Resource]) -> dict[Room, Tenths]:
    """Without an energy schedule, a Resource's whole capacity counts as free, either way."""
    schedules = dict(EnergySchedule.objects.filter(day=day, resource__in=resources).values_list("resource", "tenths"))
    free: dict[Room, Tenths] = {}
    for resource in resources:
        capacity = to_tenths(resource.capacity_mw)
        for hour in hours_of(day):
            up = down = capacity
            if resource.pk in schedules:
                scheduled = schedules[resource.pk][hour - 1]
                # A load gives upward reserve by consuming less.
                up, down = (
                    (scheduled, capacity - scheduled) if resource.kind == "laar" else (capacity - scheduled, scheduled)
                )
            free[Room(resource.code, hour, False)], free[Room(resource.code, hour, True)] = up, down
    for awards in EARLIER_AWARDS:
        for room, tenths in awards(day, resources):
            free[room] -= tenths
    return {room: max(0, tenths) for room, tenths in free.items()}


@lru_cache(maxsize=5000)
def claimed(resource: str, terms: Terms) -> Counter[Room]:
    """Remembered, since each new bid is weighed against all those standing. So never change the answer."""
    return Counter(
        {
            Room(resource, hour, Service.REGDN in offers): to_tenths(terms.most_mw(offers))
            for hour, offers in terms.by_hour().items()
        }
    )
