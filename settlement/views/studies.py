"""What would have been: a correction's effect, a what-if, and the day without three-part bids or under the
other objective."""

from decimal import Decimal
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from bids.models.bids import DAY_AHEAD
from clearing.engine.day_ahead.case import DayAheadCase
from clearing.forms import CorrectionForm
from clearing.models import Run
from clearing.services import postings, review
from clearing.views.review import passed_cap, visible_price
from marketportal.access import Request, allow
from marketportal.charts import by_place, hourly_chart
from marketportal.days import chosen_day
from marketportal.domain.amounts import to_cents
from marketportal.domain.documents import decode, encode
from marketportal.domain.hours import hours_of
from marketportal.domain.services import Service
from marketportal.errors import Refused
from marketportal.frame import Context
from marketportal.models.rules import OBJECTIVE_CHOICES
from marketportal.roles import ADMINS
from settlement.forms import WhatIfForm
from settlement.models import Job, Settlement
from settlement.services import jobs
from settlement.services.settling import effect_of

_FIGURES = {
    "as_bid_cost": "As-bid cost ($)",
    "capacity": "Capacity payments ($)",
    "make_whole": "Make-whole payments ($)",
    "load": "Load pays in all ($)",
    "short_mw": "Shortfall (MW-hours)",
    "starts": "Starts",
    "rejected": "Bids rejected",
}


@allow(ADMINS)
@require_POST
def correction_preview(request: Request, pk: int) -> HttpResponse:
    price, form = visible_price(request, pk), CorrectionForm(request.POST)
    context: Context = {"price": price, "form": form, "cap": None}
    if form.is_valid():
        try:
            correction = review.proposal(price, **form.cleaned_data)
            rows = [(qse, before, after, before - after) for qse, before, after in effect_of(correction)]
            context |= {"correction": correction, "rows": rows, "net": sum(row[3] for row in rows)}
            context["cap"] = passed_cap(price, form.cleaned_data["amount"])
        except Refused as refusal:
            form.add_error("amount", str(refusal))
    return render(request, "settlement/correction_preview.html", context)


def day_totals(run: Run) -> Context:
    """Public. `saved` is what load would have paid without the three-part bids, less what it paid."""
    load = run.settlements.values_list("load_cents", flat=True)[0]
    totals: Context = {"load": load, "make_whole": run.make_whole_cents, "capacity": load - run.make_whole_cents}
    job = Job.objects.filter(settlement__run=run, kind=Job.Kind.SAVING).first()
    if job and job.answer:
        before, after = job.answer["before"], job.answer["after"]
        totals |= {
            "saved": to_cents(Decimal(after["load"])) - load,
            "more_short": max(0, after["short_mw"] - before["short_mw"]),
        }
    return totals | {"saving_pending": bool(job and not job.finished), "under_review": run.flag_is_open}


def studies_panel(run: Run) -> Context | None:
    """For a run's page: the day as it was first cleared, under the other objective, and without three-part bids."""
    asked = list(Job.objects.filter(settlement__run=run, kind__in=(Job.Kind.OBJECTIVE, Job.Kind.SAVING)))
    if not asked:
        return None
    answers = {job.kind: answer for job in asked if (answer := job.answer)}
    columns = {}
    if other := answers.get(Job.Kind.OBJECTIVE):
        used, tried = (dict(OBJECTIVE_CHOICES)[objective] for objective in other["objectives"])
        columns = {f"As cleared: {used.lower()}": other["before"], tried: other["after"]}
    if saving := answers.get(Job.Kind.SAVING):
        columns = (columns or {"As cleared": saving["before"]}) | {"Without three-part bids": saving["after"]}
    cleared: dict[str, Any] = next(iter(columns.values()), {})
    rows = [
        (name, 2 if "$" in name else 0, [(side[key], side[key] - cleared[key]) for side in columns.values()])
        for key, name in _FIGURES.items()
        if key != "rejected"
    ]
    return {
        "columns": list(columns),
        "rows": rows,
        "failed": [job for job in asked if job.error],
        "waiting": [job for job in asked if not job.finished],
    }


@allow(ADMINS)
def what_if_form(request: Request) -> HttpResponse:
    day = chosen_day(request, postings.latest_posted_day())
    # The copy has no corrections, so it stands beside the revision before any.
    settlement = (
        Settlement.objects.filter(run__day=day, run__market=DAY_AHEAD, run__state__in=review.REVIEWABLE, revision=1)
        .defer("result", "charges")
        .first()
    )
    form = settlement and WhatIfForm(request.POST or None, decode(settlement.case, DayAheadCase))
    if form and form.is_valid():
        job = jobs.ask(
            Job.Kind.WHAT_IF, settlement, change=encode(form.change()), day=str(day), words=list(form.in_words())
        )
        return redirect("what-if", job.pk)
    earlier = Job.objects.visible_to(request.user).filter(kind=Job.Kind.WHAT_IF).defer("document")[:10]
    return render(request, "settlement/what_if_form.html", {"day": day, "form": form, "earlier": earlier})


def side_by_side(answer: dict[str, Any], run: Run) -> Context:
    before, after = answer["before"], answer["after"]
    was, now = ({(row["service"], row["hour"]): row["mcpc"] for row in side["prices"]} for side in (before, after))
    services = []
    for service in (service for service in Service if any(slot[0] == service for slot in {*was, *now})):
        pairs = {hour: (was.get((service, hour)), now.get((service, hour))) for hour in hours_of(run.day_id)}
        series = [
            by_place(name, style, {h: pair[side] for h, pair in pairs.items()})
            for side, (name, style) in enumerate((("As cleared", "s5"), ("What if", "s2")))
        ]
        cents = [[None if mcpc is None else to_cents(Decimal(mcpc)) for mcpc in pair] for pair in pairs.values()]
        services.append(
            {
                "service": service,
                "pairs": cents,
                "chart": hourly_chart(f"{service.label} MCPC", run.day_id, series, "$/MW", 700),
            }
        )
    figures = [
        (name, 2 if "$" in name else 0, before[key], after[key], after[key] - before[key])
        for key, name in _FIGURES.items()
    ]
    return {
        "figures": figures,
        "services": services,
        "gaps": (before["gap"], after["gap"]),
        "for_load": "load_payments" in answer.get("objectives", ()),
    }


@allow(ADMINS)
def what_if(request: Request, pk: int) -> HttpResponse:
    job = get_object_or_404(Job.objects.visible_to(request.user), pk=pk, kind=Job.Kind.WHAT_IF)
    run = Run.objects.defer(*Run.DOCUMENTS).get(settlements=job.settlement_id)
    context = {"job": job, "run": run, "day": run.day_id}
    return render(request, "settlement/what_if.html", context | (side_by_side(job.answer, run) if job.answer else {}))
