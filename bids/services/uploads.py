"""Preview a file, then save it. Both go through the same code, and what is saved is exactly what the preview said."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from bids.files.problems import FileError, Problem
from bids.models import Upload
from marketportal.domain.documents import Row, decode, encode
from marketportal.domain.spreadsheets import Cell
from marketportal.errors import Conflict, Refused
from marketportal.models import User, market_lock
from marketportal.roles import Roles
from marketportal.services import clock

OUTCOMES = ("refused", "added", "replaced", "unchanged")


class Entry(Row, frozen=True):
    """What becomes of one thing in a file: one of `OUTCOMES`."""

    outcome: str
    subject: str = ""
    row: int | None = None
    column: str = ""
    message: str = ""


class Report(Row, frozen=True):
    entries: tuple[Entry, ...]
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, entries: Iterable[Entry], problems: Iterable[Problem] = (), notes: Iterable[str] = ()) -> "Report":
        refusals = (Entry("refused", "", problem.row, problem.column, problem.message) for problem in problems)
        ordered = sorted(dict.fromkeys([*entries, *refusals]), key=lambda e: (OUTCOMES.index(e.outcome), e.row or 0))
        return cls(tuple(ordered), tuple(notes))

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(entry.outcome for entry in self.entries)
        return {outcome: found[outcome] for outcome in OUTCOMES}

    @property
    def changes(self) -> int:
        return self.counts["added"] + self.counts["replaced"]


@dataclass(frozen=True)
class UploadKind:
    """`read` may raise FileError, and runs outside the lock. `apply` saves what it accepts, inside it.

    `foresee` gives `apply`'s report without the lock, or None where it cannot.
    """

    label: str
    roles: Roles
    template: Callable[[], Sequence[Sequence[Cell]]]
    read: Callable[[Upload], Any]
    apply: Callable[[Upload, Any], Report]
    foresee: Callable[[Upload, Any], Report | None] = lambda upload, read: None


KINDS: dict[str, UploadKind] = {}


def kinds_for(user: User) -> dict[str, UploadKind]:
    return {name: kind for name, kind in KINDS.items() if user.role in kind.roles}


def made_by(user: User) -> QuerySet[Upload]:
    return Upload.objects.visible_to(user).filter(user=user, kind__in=kinds_for(user))


def report_of(upload: Upload) -> Report:
    return decode(upload.report, Report)


def _read(upload: Upload) -> Any:
    try:
        return KINDS[upload.kind].read(upload)
    except FileError as error:
        raise Refused(f"{upload.name} cannot be read. {error}") from None


@contextmanager
def rehearsal() -> Iterator[None]:
    with market_lock():
        yield
        transaction.set_rollback(True)


def preview(
    user: User, kind: str, name: str, content: bytes, move_to: date | None = None, register_unknown: bool = False
) -> Upload:
    if kind not in kinds_for(user):
        raise Refused(f"Your role cannot upload “{kind}”.")
    upload = Upload(
        kind=kind,
        name=name[:255],
        content=content,
        user=user,
        qse=user.qse,
        move_to=move_to,
        register_unknown=register_unknown and user.is_staff,
        at=clock.now(),
    )
    read = _read(upload)
    if (report := KINDS[kind].foresee(upload, read)) is None:
        with rehearsal():
            report = KINDS[kind].apply(upload, read)
    upload.report = encode(report)
    upload.save()
    return upload


def confirm(upload: Upload) -> Upload:
    """Save exactly what the preview accepted, or nothing. Confirming twice does nothing more."""
    read = _read(upload)
    with market_lock() as market:
        previewed = upload.report
        upload.refresh_from_db()
        if upload.confirmed_at:
            return upload
        upload.report = encode(KINDS[upload.kind].apply(upload, read))
        if upload.report == previewed:
            upload.confirmed_at = market.now()
            upload.save(update_fields=["confirmed_at"])
            return upload
        transaction.set_rollback(True)
    upload.save(update_fields=["report"])
    raise Conflict(
        "Something changed after the preview, so nothing was saved. The preview is now up to date: check it again."
    )
