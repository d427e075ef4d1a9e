"""Group commit: the bids that wait for the market's lock in one process share one turn and one transaction.

The first to come asks for the lock at once, and does the work of all who have come by the time that it has it. So
nobody is further back in the queue than they would be alone. Nobody gets an answer before the commit.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from typing import Generic, TypeVar

from django.db import connection, transaction
from django.utils import timezone

from marketportal.errors import Refused
from marketportal.models.market import Market, asked_for_at, market_lock

T = TypeVar("T")


class _GoAlone(Exception):
    """The group was rolled back for the fault of one member."""


class _Member(Generic[T]):
    def __init__(self, write: Callable[[Market], T]) -> None:
        self._write, self._asked, self._context = write, timezone.now(), copy_context()
        self.answer: Future[T] = Future()

    def write(self) -> T:
        with asked_for_at(self._asked):
            return self._write(Market.current())

    def outcome(self) -> T | Refused:
        try:
            return self._context.run(self.write)
        except Refused as refusal:
            return refusal

    def tell(self, outcome: T | BaseException) -> None:
        if isinstance(outcome, BaseException):
            self.answer.set_exception(outcome)
        else:
            self.answer.set_result(outcome)


_waiting: list[_Member] = []
_guard = threading.Lock()


def _close_group() -> list[_Member]:
    with _guard:
        group = _waiting.copy()
        _waiting.clear()
    return group


def _lead() -> None:
    group: list[_Member] = []
    try:
        with market_lock(only_bids=True):
            group = _close_group()
            try:
                outcomes = [member.outcome() for member in group]
            except Exception as error:
                transaction.set_rollback(True)
                outcomes = [_GoAlone() for _ in group] if group[1:] else [error]
    except BaseException as error:
        # The lock or the commit failed, and a second try might save a bid twice.
        group = group or _close_group()
        outcomes = [error] * len(group)
    for member, outcome in zip(group, outcomes, strict=True):
        member.tell(outcome)


def in_company(write: Callable[[Market], T]) -> T:
    """What `write` gives under `market_lock(only_bids=True)`. It may be called in another thread, and again after a
    rollback. It may raise `Refused` only while it has written nothing."""
    if connection.in_atomic_block:
        with market_lock(only_bids=True) as market:
            return write(market)
    member = _Member(write)
    with _guard:
        _waiting.append(member)
        leads = len(_waiting) == 1
    if leads:
        _lead()
    if not isinstance(member.answer.exception(), _GoAlone):
        return member.answer.result()
    with market_lock(only_bids=True):
        return member.write()
