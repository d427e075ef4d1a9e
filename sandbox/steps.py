"""A made-up story is a generator that yields the time at which it next acts, and acts when it is resumed."""

import heapq
from collections.abc import Iterator
from datetime import datetime
from typing import TypeAlias

from django.dispatch import Signal

from clearing.models import Price, Run
from clearing.services import review
from marketportal.domain.words import moment
from marketportal.models import Notice
from marketportal.services import clock
from marketportal.tasks import ticked

Steps: TypeAlias = Iterator[datetime]
about_to_tick = Signal()
"""For a story that must be up to date whenever another one ticks."""


def together(*stories: Steps) -> Steps:
    """In time order, and at the same time in the order given. Each is asked for its first time before any acts."""
    yield from heapq.merge(*stories)


def live(steps: Steps) -> None:
    """The clock runs on while a step works, so it may have passed the next one's time. It is then left alone."""
    last = None
    for when in steps:
        if last and when < last:
            raise ValueError(f"A step at {moment(when)} follows one at {moment(last)}, and time does not go back.")
        if when > clock.now():
            clock.set_sandbox_clock(when)
        last = when


def live_again(steps: Steps) -> None:
    """For a story that is added to a past already lived: the clock is set back to its beginning."""

    def from_the_beginning() -> Steps:
        if first := next(steps, None):
            clock.set_sandbox_clock(first)
            yield first
            yield from steps

    live(from_the_beginning())


def accept_flagged_prices(**of_runs: object) -> None:
    flagged = Price.objects.filter(review=Price.Review.OPEN, run__in=Run.objects.filter(**of_runs))
    review.accept(list(flagged.values_list("pk", flat=True)), "A made-up review: the price follows from the bids.")


def tick() -> None:
    """Do what is due in every market. A made-up past sends no mail."""
    about_to_tick.send(None)
    Notice.objects.filter(mail_due=True).update(mail_due=False)
    ticked.send(None, now=clock.now())
