"""What the runs of every market have taken of a Resource's capacity."""

from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import date

from bids.models import Resource
from bids.services.capacity import Room
from clearing.models import Run
from marketportal.domain.amounts import Tenths

BY_RUNS: list[Callable[[date, Collection[Resource]], Iterable[tuple[Room, Tenths]]]] = []
"""Each market adds a function that gives what its runs have awarded to some Resources for a day."""


def by_runs(day: date, resources: Collection[Resource]) -> Iterator[tuple[Room, Tenths]]:
    """Each bid asks this under the market's lock, and before 13:00 one query answers for every market."""
    if Run.objects.filter(day=day).exists():
        for awards in BY_RUNS:
            yield from awards(day, resources)
