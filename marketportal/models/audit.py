"""The audit trail, and the two kinds of model that it guards: those whose changes it records, and those with none."""

import hashlib
import json
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from functools import cache
from typing import Any, ClassVar, NamedTuple, NoReturn, TypeVar

from django.db import models, transaction

from marketportal.errors import Refused
from marketportal.models import batches
from marketportal.models.market import Market, market_lock
from marketportal.models.scope import Scope, Scoped, ScopedQuerySet

A = TypeVar("A", bound="Audited", covariant=True)
P = TypeVar("P", bound="Permanent", covariant=True)

SYSTEM = "(system)"
_actor: ContextVar[Callable[[], str]] = ContextVar("actor", default=lambda: SYSTEM)


@contextmanager
def acting_as(name: Callable[[], str]) -> Iterator[None]:
    """The name is asked for late, since an API request learns its user only inside the view."""
    token = _actor.set(name)
    try:
        yield
    finally:
        _actor.reset(token)


def actor() -> str:
    return _actor.get()() or SYSTEM


def _never(model: type[models.Model]) -> NoReturn:
    raise Refused(f"A stored {model._meta.verbose_name} never changes.")


class PermanentQuerySet(ScopedQuerySet[P]):
    def update(self, **changes: Any) -> int:
        _never(self.model)

    def delete(self) -> tuple[int, dict[str, int]]:
        _never(self.model)


class Permanent(Scoped):
    """Written once."""

    objects = PermanentQuerySet.as_manager()  # type: ignore[misc]

    class Meta:
        abstract = True

    def save(self, **options: Any) -> None:
        if not self._state.adding:
            _never(type(self))
        super().save(**options)

    def delete(self, *args: Any, **options: Any) -> tuple[int, dict[str, int]]:
        _never(type(self))


def _hashed(parts: Sequence[object]) -> bytes:
    return json.dumps(parts).encode()


class AuditEntry(Permanent):
    """Each entry's digest covers the one before, so an edited or removed entry breaks the chain."""

    number = models.PositiveBigIntegerField(unique=True)
    at = models.DateTimeField(db_index=True)
    actor = models.CharField(max_length=150)
    action = models.CharField(max_length=40)
    kind = models.CharField(max_length=60, db_index=True)
    subject = models.TextField()
    before = models.TextField(blank=True)
    after = models.TextField(blank=True)
    digest = models.CharField(max_length=64)

    scope = Scope()

    class Meta:
        ordering = ["-number"]
        verbose_name_plural = "audit entries"

    def __str__(self) -> str:
        return f"Audit entry {self.number}"

    def hashed_bytes(self, previous: str) -> bytes:
        when = self.at.astimezone(UTC).isoformat()
        parts = [previous, self.number, when, self.actor, self.action, self.kind, self.subject, self.before, self.after]
        return _hashed(parts)

    def digest_after(self, previous: str) -> str:
        return hashlib.sha256(self.hashed_bytes(previous)).hexdigest()

    def changes(self) -> list[tuple[str, Any, Any]]:
        """Each field with its value before and after. Text that is not what we wrote is shown as it stands."""
        try:
            before, after = dict(json.loads(self.before or "{}")), dict(json.loads(self.after or "{}"))
        except (ValueError, TypeError):
            return [("(unreadable)", self.before, self.after)]
        return [(name, before.get(name), after.get(name)) for name in {**before, **after}]


class Change(NamedTuple):
    subject: models.Model
    before: dict[str, Any] | None
    after: dict[str, Any] | None
    action: str = ""


def _plain(value: object) -> str:
    return value.astimezone(UTC).isoformat() if isinstance(value, datetime) else str(value)


_ENCODER = json.JSONEncoder(default=_plain, ensure_ascii=False, check_circular=False)


def _text(values: dict[str, Any] | None) -> str:
    return _ENCODER.encode(values) if values else ""


@cache
def _kind(model: type[models.Model]) -> str:
    return str(model._meta.verbose_name)


def _differing(before: dict[str, Any], after: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    changed = [name for name, value in after.items() if before[name] != value]
    return {name: before[name] for name in changed}, {name: after[name] for name in changed}


def record(changes: Iterable[Change]) -> None:
    """Add to the trail, leaving out the fields that stayed the same."""
    with market_lock() as market:
        _append(market, changes)


def _append(market: Market, changes: Iterable[Change]) -> None:
    """`market` is the locked row, with nothing recorded since it was read."""
    entries: list[tuple[Any, ...]] = []
    who, now = actor(), market.now()
    when = _plain(now)
    for subject, before, after, given in changes:
        if before is not None and after is not None:
            before, after = _differing(before, after)
            if not after:
                continue
        action = given or ("added" if before is None else "removed" if after is None else "changed")
        facts = who, action, _kind(subject._meta.model), str(subject), _text(before), _text(after)
        market.audit_length += 1
        hashed = _hashed((market.audit_digest, market.audit_length, when, *facts))
        market.audit_digest = hashlib.sha256(hashed).hexdigest()
        entries.append((market.audit_length, now, *facts, market.audit_digest))
    if entries:
        batches.insert_values(AuditEntry, entries)
        market.store("audit_length", "audit_digest")


def save_all(market: Market, changed: Sequence[tuple[A, dict[str, Any]]], added: Sequence[A]) -> None:
    """What `save` does for each row, in a few statements. `market` is the locked row, as for `_append`.

    Each changed row comes with its `audited_values` as they are stored. Values are recorded as they are given.
    """
    changes = [Change(row, *_differing(before, row.audited_values())) for row, before in changed]
    if changed:
        model = type(changed[0][0])
        differing = {name for change in changes for name in change.after or ()}
        names = [attname for name, attname in _audited_fields(model) if name in differing]
        batches.update([row for row, _ in changed], [*names, *model.unaudited])
    batches.insert(added)
    _append(market, [*changes, *(Change(row, None, row.audited_values()) for row in added)])


@cache
def _audited_fields(model: type["Audited"]) -> list[tuple[str, str]]:
    return [(field.name, field.attname) for field in model._meta.concrete_fields if field.name not in model.unaudited]


def record_event(subject: models.Model, action: str, **facts: Any) -> None:
    """For what happens to a row that is not `Audited`."""
    record([Change(subject, None, facts, action)])
    facts = {"kind": str(subject._meta.verbose_name), "subject": str(subject), "actor": actor()}
    transaction.on_commit(lambda: logging.getLogger("marketportal.events").info(action, extra=facts))


class AuditedQuerySet(ScopedQuerySet[A]):
    """`bulk_update` goes through `update`, so bulk writes of every kind reach the trail."""

    def bulk_create(self, objs: Iterable[Any], *args: Any, **options: Any) -> list[A]:
        with market_lock() as market:
            created = super().bulk_create(objs, *args, **options)
            _append(market, (Change(row, None, row.audited_values()) for row in created))
            return created

    def update(self, **changes: Any) -> int:
        with market_lock():
            before = {row.pk: row.audited_values() for row in self.all()}
            updated = super().update(**changes)
            after = self.model._base_manager.select_related().in_bulk(before)
            record(Change(row, before[pk], row.audited_values()) for pk, row in after.items())
            return updated

    def delete(self) -> tuple[int, dict[str, int]]:
        with market_lock():
            record(Change(row, row.audited_values(), None) for row in self.select_related())
            return super().delete()


class Audited(Scoped):
    """Every write lands in the audit trail with who, when, before and after. Foreign keys to it must not cascade."""

    unaudited: ClassVar[tuple[str, ...]] = ()
    secret: ClassVar[tuple[str, ...]] = ()

    objects = AuditedQuerySet.as_manager()  # type: ignore[misc]

    class Meta:
        abstract = True

    def save(self, **options: Any) -> None:
        with market_lock():
            stored = type(self)._base_manager.filter(pk=self.pk)
            before = None if self.pk is None else stored.first()
            super().save(**options)
            after = type(self)._base_manager.get(pk=self.pk)
            record([Change(self, before.audited_values() if before else None, after.audited_values())])

    def delete(self, *args: Any, **options: Any) -> tuple[int, dict[str, int]]:
        with market_lock():
            record([Change(self, self.audited_values(), None)])
            return super().delete(*args, **options)

    def audited_values(self) -> dict[str, Any]:
        values = {name: getattr(self, attname) for name, attname in _audited_fields(type(self))}
        for name in self.secret:
            values[name] = f"(hidden, {hashlib.sha256(values[name].encode()).hexdigest()[:6]})"
        return values
