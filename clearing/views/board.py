"""The admin's day board, and runs."""

from datetime import date

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from bids.models import MarketDay, Plan
from bids.models.bids import DAY_AHEAD
from bids.services.carrying import carried
from clearing.forms import RunForm
from clearing.models import Run
from clearing.services import board, closes, day_ahead, holding, watching
from clearing.services.processes import PROCESSES
from clearing.tables import RunFilter, RunTable
from clearing.views.review import may_exclude
from marketportal.access import Request, allow
from marketportal.celery import SOLVER
from marketportal.days import chosen_day
from marketportal.domain.hours import DAY, market_day
from marketportal.errors import Refused
from marketportal.frame import Context, Panel, filled
from marketportal.listing import listing
from marketportal.models import QSE, Heartbeat, WorkerSighting
from marketportal.roles import ADMINS, OVERSEERS
from marketportal.services import clock

BOARD_PANELS: list[Panel] = []
"""What other apps show on the day board. Each panel is given the date."""
RUN_PANELS: list[Panel] = []
"""What other apps show on a run's page. Each panel is given the run."""


def tomorrow() -> date:
    return market_day(clock.now()) + DAY


def day_state(day: date) -> Context:
    stored, now = MarketDay.of(day), clock.now()
    due = now > stored.closes_at and not stored.closed_at and Plan.objects.filter(day=day).exists()
    runs = Run.objects.filter(day=day).defer(*Run.DOCUMENTS)
    # Before the steps: if a run ends in between, the page then asks once more, and does not stop on old steps.
    busy = next((run.progress for run in runs if run.is_busy), "Waiting for a worker" if due else "")
    changed = board.changed_inputs(stored)
    steps, missing = list(board.timeline(stored, now, bool(changed))), list(board.missing_inputs(stored))
    return {
        "day": day,
        "market_day": stored,
        "busy": busy,
        "steps": steps,
        "missing": missing,
        "changed": changed,
        "fixed": day_ahead.why_not_again(day),
        "carried": carried(stored),
        "held": next((run for run in runs if run.state == Run.State.HELD), None),
        "waits": next((run for run in runs if holding.waits_after_downtime(run)), None),
        "undone": list(board.undone_bids(day)),
        "is_new": not QSE.objects.exists(),
        "worker_alive": Heartbeat.is_alive(),
        "solver_silent": not WorkerSighting.is_recent(SOLVER),
    }


@allow(ADMINS)
def day_board(request: Request) -> HttpResponse:
    day = chosen_day(request, tomorrow())
    state, runs = day_state(day), list(Run.objects.filter(day=day).defer(*Run.DOCUMENTS))
    stored, now = state["market_day"], clock.now()
    past_close = now > stored.closes_at
    context = {
        "day": day,
        "state": state,
        "runs": runs,
        "has_run": any(run.market == DAY_AHEAD for run in runs),
        "is_posted": any(run.market == DAY_AHEAD and run.state == Run.State.POSTED for run in runs),
        "may_extend": not closes.why_not(day, now),
        "uncleared": day in watching.uncleared(),
        "left_by": watching.left_by(stored),
        "has_inputs": stored.fip is not None and bool(stored.obligations_posted_at or Plan.objects.filter(day=day)),
        "early": not past_close and not stored.closed_at,
        "busy": state["busy"],
        "panels": filled(BOARD_PANELS, request.user.role, day),
    }
    return render(request, "clearing/board.html", context)


def _reason(request: Request, needed: bool) -> str:
    form = RunForm(request.POST)
    if not form.is_valid() or (needed and not form.cleaned_data["reason"]):
        raise Refused(
            "Say why it is run again, in at most 1,000 characters. The reason goes on the statements that change."
        )
    return form.cleaned_data["reason"]


@allow(ADMINS)
@require_POST
def run_day(request: Request, day: date) -> HttpResponse:
    return redirect("run", holding.run_day(day, _reason(request, False), hold="hold" in request.POST).pk)


@allow(OVERSEERS)
def run_list(request: Request) -> HttpResponse:
    runs = Run.objects.visible_to(request.user).defer(*Run.DOCUMENTS)
    return listing(request, runs, RunTable, RunFilter, "clearing/run_list.html")


@allow(OVERSEERS, post=ADMINS)
def run_page(request: Request, pk: int) -> HttpResponse:
    run = get_object_or_404(Run.objects.visible_to(request.user).defer(*Run.DOCUMENTS), pk=pk)
    process = PROCESSES[run.market]
    if request.method == "POST":
        reason = _reason(request, run.state != Run.State.FAILED)
        if run.market == DAY_AHEAD and "hold" in request.POST:
            again = holding.run_day(run.day_id, reason, hold=True)
        else:
            again = process.run_again(run, reason)
        messages.info(request, f"Version {again.version} has been started. This one stays on record.")
        return redirect("run", again.pk)
    rules = day_ahead.rules_of(run) if run.market == DAY_AHEAD and run.seconds is not None else None
    context = {
        "run": run,
        "rules": rules,
        "for_load": rules is not None and rules.objective == "load_payments",
        "posting_url": process.posting_url(run),
        "may_exclude": may_exclude(request, run),
        "may_hold": run.market == DAY_AHEAD and run.versions().filter(state=Run.State.POSTED).exists(),
        "waits": run if holding.waits_after_downtime(run) else None,
        "may_run_again": process.may_run_again(run),
        "versions": run.versions().visible_to(request.user),  # type: ignore[attr-defined]
        "panels": filled(RUN_PANELS, request.user.role, run),
    }
    return render(request, "clearing/run.html", context)
