"""Jobs: asked for on a page, done by a worker, kept with their answer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import datetime
from typing import Any

from django.utils import timezone

from clearing.engine.day_ahead.case import DayAheadCase
from clearing.engine.day_ahead.outcome import Struck
from clearing.engine.market import Case
from clearing.services import excluding
from marketportal.celery import STUDIES, send_on_commit
from marketportal.domain.documents import convert, encode, parse
from marketportal.models.audit import actor
from marketportal.services import clock, leases
from settlement.models import Job, Settlement
from settlement.results.cases import clear_and_settle, read_case
from settlement.results.replay import replay
from settlement.results.studies import Change, changed, changed_totals, headline
from settlement.services.archives import build_archive
from settlement.verifier.checks import proven_gap, verify

_POSTPONED: list[Job.Kind] = []


def _queue(job: Job) -> None:
    send_on_commit("settlement.tasks.do_job", job.pk, queue=STUDIES)


def ask(kind: Job.Kind, settlement: Settlement | None = None, **question: Any) -> Job:
    job = Job.objects.create(
        kind=kind,
        settlement=settlement,
        question=question,
        asked_by=actor(),
        asked_at=clock.now(),
        queued_at=timezone.now(),
    )
    _queue(job)
    return job


def _stored(job: Job) -> tuple[Case, dict[str, Any]]:
    assert job.settlement is not None
    return read_case(job.settlement.case), parse(job.settlement.result)


def _verify(lease: leases.Lease[Job]) -> dict[str, Any]:
    lease.report("Checking the stored result against its case")
    case, result = _stored(lease.work)
    faults = [f"{breach.rule}: {breach.message}" for breach in verify(case, result)]
    return {"faults": faults, "proven_gap": proven_gap(case, result)}


def _replay(lease: leases.Lease[Job]) -> dict[str, Any]:
    return asdict(replay(*_stored(lease.work), lease.report))


def _study(lease: leases.Lease[Job]) -> dict[str, Any]:
    case, stored = _stored(lease.work)
    assert isinstance(case, DayAheadCase)
    copy = changed(case, convert(parse(lease.work.question["change"]), Change))
    after = parse(encode(clear_and_settle(copy, lease.report).result))
    return {
        "before": headline(stored),
        "after": headline(after),
        "objectives": [case.rules.objective, copy.rules.objective],
    }


def _without(lease: leases.Lease[Job]) -> dict[str, Any]:
    stored_case, stored = _stored(lease.work)
    assert isinstance(stored_case, DayAheadCase)
    question = lease.work.question
    case = excluding.case_without(stored_case.operating_day, question["bids"], question["reason"])
    result = parse(encode(clear_and_settle(case, lease.report).result))
    struck = (convert(each["struck"], list[Struck]) for each in (stored, result))
    return {
        "cautions": [
            *excluding.changes_at_midnight(case, *struck),
            *excluding.other_changes(stored_case, case, question["bids"]),
        ],
        "before": headline(stored),
        "after": headline(result),
        "totals": changed_totals(stored, result),
        "fingerprint": excluding.fingerprint(case),
    }


def _archive(lease: leases.Lease[Job]) -> dict[str, Any]:
    content, facts = build_archive(**lease.work.question, progress=lease.report)
    lease.held.update(file=content)
    return facts


_DOERS: dict[str, Callable[[leases.Lease[Job]], dict[str, Any]]] = {
    Job.Kind.VERIFY: _verify,
    Job.Kind.REPLAY: _replay,
    Job.Kind.ARCHIVE: _archive,
    Job.Kind.WHAT_IF: _study,
    Job.Kind.WITHOUT: _without,
    Job.Kind.SAVING: _study,
    Job.Kind.OBJECTIVE: _study,
}


def do(job_id: int) -> None:
    def finish(lease: leases.Lease[Job]) -> None:
        lease.held.update(document=encode(_DOERS[lease.work.kind](lease)), finished=True, seconds=lease.seconds)

    def fail(job: Job, error: str) -> None:
        Job.objects.filter(pk=job.pk).update(error=error, finished=True)

    leases.work_on(Job.objects.filter(pk=job_id, finished=False).exclude(kind__in=_POSTPONED), finish, fail)


@contextmanager
def left_for_a_worker(kind: Job.Kind) -> Iterator[None]:
    """Meanwhile this process does no job of that kind. The next sweep queues them."""
    _POSTPONED.append(kind)
    try:
        yield
    finally:
        _POSTPONED.remove(kind)
    Job.objects.filter(kind=kind, finished=False).update(queued_at=None)


@contextmanager
def only_the_last(kind: Job.Kind) -> Iterator[None]:
    """The last one asked for meanwhile is left for a worker, and no other."""
    with left_for_a_worker(kind):
        yield
    waiting = Job.objects.filter(kind=kind, finished=False)
    waiting.exclude(pk__in=list(waiting.values_list("pk", flat=True)[:1])).delete()


def oldest_waiting() -> datetime | None:
    return Job.objects.filter(finished=False, attempts=0).values_list("asked_at", flat=True).last()


def sweep() -> None:
    for job in leases.stalled(Job.objects.filter(finished=False)):
        _queue(job)
