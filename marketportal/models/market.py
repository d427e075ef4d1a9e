import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime, timedelta

from django.db import connection, models, transaction
from django.utils import timezone

from marketportal.models import batches
from marketportal.models.prepared import Prepared
from marketportal.turns import transaction_in_turn

_waiting_since: ContextVar[datetime | None] = ContextVar("waiting_since", default=None)
_anything_may_change: ContextVar[bool] = ContextVar("anything_may_change", default=False)


class Market(models.Model):
    """The one row that says what this installation is, holds its clock, and ends the audit trail's chain."""

    sandbox = models.BooleanField(default=False)
    made_up = models.BooleanField(default=False)
    clock_offset = models.DurationField(default=timedelta)
    audit_length = models.PositiveBigIntegerField(default=0)
    audit_digest = models.CharField(max_length=64, blank=True)
    mark = models.BigIntegerField(default=0, help_text="Drawn anew by each writer that may change more than bids.")

    def __str__(self) -> str:
        return "The market"

    @classmethod
    def current(cls) -> "Market":
        return (_THE_ROW.first() or cls.objects.get_or_create(pk=1))[0]

    @property
    def steady_mark(self) -> int | None:
        """Under the lock: what was read under the same mark still holds, except bids. None if it may be changing."""
        return None if _anything_may_change.get() else self.mark

    def store(self, *names: str) -> None:
        batches.update([self], names)

    def now(self) -> datetime:
        return self._on_its_clock(timezone.now())

    def asked_at(self) -> datetime:
        """When the lock that is now held was asked for. The wait for it is the portal's doing, and not the caller's."""
        return self._on_its_clock(_waiting_since.get() or timezone.now())

    def _on_its_clock(self, real: datetime) -> datetime:
        return real + (self.clock_offset if self.sandbox else timedelta())


_THE_ROW = Prepared([Market], "marketportal_market WHERE id = 1")
_THE_ROW_LOCKED = Prepared([Market], "marketportal_market WHERE id = 1 FOR UPDATE")


def _locked_row() -> Market:
    found = _THE_ROW_LOCKED.first() if connection.features.has_select_for_update else None
    return found[0] if found else Market.current()


@contextmanager
def market_lock(*, only_bids: bool = False) -> Iterator[Market]:
    """One transaction, and one writer at a time. A bid that is judged and saved inside it is in a case or refused.

    `only_bids` promises that nothing by which bids are judged is written, unless inside a further `market_lock`.
    """
    held, was_changing = _waiting_since.get(), _anything_may_change.get()
    asked = held or timezone.now()
    with transaction.atomic() if held else transaction_in_turn():
        waiting, changing = _waiting_since.set(asked), _anything_may_change.set(was_changing or not only_bids)
        try:
            market = _locked_row()
            if not (only_bids or was_changing):
                # Not a count, since one that is rolled back would come again.
                market.mark = secrets.randbits(63)
                market.store("mark")
            yield market
        finally:
            _waiting_since.reset(waiting)
            _anything_may_change.reset(changing)


@contextmanager
def asked_for_at(real: datetime) -> Iterator[None]:
    """Under the lock, for work that is done for somebody who began to wait for it at another time."""
    token = _waiting_since.set(real)
    try:
        yield
    finally:
        _waiting_since.reset(token)


class Heartbeat(models.Model):
    """When a worker last answered a tick, in real time."""

    LIFE = timedelta(seconds=30)

    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Heartbeat at {self.at}"

    @classmethod
    def is_alive(cls) -> bool:
        return cls.objects.filter(at__gte=timezone.now() - cls.LIFE).exists()
