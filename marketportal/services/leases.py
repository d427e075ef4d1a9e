"""How a worker holds a piece of work, and how work that nobody holds is found again."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Generic, TypeVar

from celery import current_task
from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection, transaction
from django.db.models import F, Max, Q, QuerySet, TextField, Value
from django.db.models.functions import Concat
from django.utils import timezone

from marketportal import watchdog
from marketportal.celery import SLOW_QUEUES
from marketportal.domain.documents import CaseError
from marketportal.domain.rules import Rules
from marketportal.errors import Refused
from marketportal.models import RuleSet, Work, WorkerSighting

W = TypeVar("W", bound=Work)

LEASE = timedelta(seconds=settings.LEASE_SECONDS)
HEARTBEAT_SECONDS = min(settings.LEASE_SECONDS / 9, 5)
REQUEUE_AFTER = LEASE / 2
MOST_ATTEMPTS = 3


def _unheld() -> Q:
    return Q(lease_until=None) | Q(lease_until__lt=timezone.now())


class Lease(Generic[W]):
    """`held` is the row until a later attempt takes it, so saving through it fences out a lapsed worker."""

    def __init__(self, work: W, waiting: QuerySet[W]) -> None:
        self.work, self.held = work, waiting.filter(attempts=work.attempts)
        self.began = time.monotonic()
        self.queue = (current_task.request.delivery_info or {}).get("routing_key") if current_task else None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began

    def report(self, step: str) -> None:
        watchdog.note_progress()
        self.held.update(log=Concat(F("log"), Value(f"{self.seconds:5.1f}s  {step}\n"), output_field=TextField()))

    def show_life(self) -> None:
        """A busy worker cannot answer a tick's question, so its work speaks for it."""
        if self.queue in SLOW_QUEUES:
            WorkerSighting.record(self.queue)

    def beat_until(self, finished: threading.Event) -> None:
        while not finished.wait(HEARTBEAT_SECONDS):
            try:
                self.held.update(heartbeat_at=timezone.now(), lease_until=timezone.now() + LEASE)
                self.show_life()
            except DatabaseError:
                logging.getLogger(__name__).warning("Missed a heartbeat for %s", self.work, exc_info=True)
            finally:
                connection.close()


@contextmanager
def _beating(lease: Lease[W]) -> Iterator[None]:
    finished = threading.Event()
    threading.Thread(target=lease.beat_until, args=[finished], daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def _longest_solve() -> float:
    """A replay may be of any day, so this is the longest time limit that the rules have had."""
    longest = RuleSet.objects.aggregate(limit=Max("time_limit_seconds"))["limit"]
    return float(longest or Rules().time_limit_seconds)


def work_on(waiting: QuerySet[W], do: Callable[[Lease[W]], None], fail: Callable[[W, str], None]) -> None:
    """Take the one row of `waiting` unless somebody holds it, and `do` it. Any failure ends in `fail`, with the reason.

    A lost database connection is no failure: the lease lapses and another attempt follows. So it does when `do`
    hangs, because the watchdog then ends the process, and the heartbeat with it.
    """
    now = timezone.now()
    with transaction.atomic():
        if not waiting.filter(_unheld()).update(attempts=F("attempts") + 1, lease_until=now + LEASE, heartbeat_at=now):
            return
        lease = Lease(waiting.get(), waiting)
    lease.show_life()
    watchdog.allow_more(_longest_solve())
    try:
        if lease.work.attempts > MOST_ATTEMPTS:
            raise Refused(f"A worker stopped {MOST_ATTEMPTS} times before finishing it. See the workers' logs.")
        with _beating(lease):
            do(lease)
    except (DatabaseError, InterfaceError):
        raise
    except Exception as error:
        expected = isinstance(error, Refused | CaseError)
        if not expected:
            logging.getLogger(__name__).exception("%s failed", lease.work)
        if lease.held.exists():
            fail(lease.work, str(error) if expected else f"{type(error).__name__}: {error}")


def stalled(waiting: QuerySet[W]) -> list[W]:
    """The rows that nobody holds and whose message may be lost. They count as queued again from now."""
    now = timezone.now()
    rows = list(waiting.filter(_unheld()).filter(Q(queued_at=None) | Q(queued_at__lt=now - REQUEUE_AFTER)))
    if rows:
        waiting.filter(pk__in=[row.pk for row in rows]).update(queued_at=now)
    return rows
