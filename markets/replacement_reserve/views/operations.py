"""The operator's page: the need before a run, and flows, costs and orders after it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from bids.rules.reserve import bids_due, first_run
from clearing.engine.replacement_reserve.case import SYSTEM, ReserveCase
from clearing.engine.replacement_reserve.outcome import Quantity
from clearing.forms import RunForm
from clearing.models import Run
from marketportal.access import Request, allow, go_back
from marketportal.charts import by_place, hourly_chart
from marketportal.days import chosen_day
from marketportal.domain.amounts import to_mw, to_tenths
from marketportal.domain.documents import decode
from marketportal.domain.hours import hours_of, span_labels
from marketportal.domain.words import moment, number
from marketportal.errors import Refused
from marketportal.frame import Context
from marketportal.roles import ADMINS, OVERSEERS
from marketportal.services import clock
from markets.replacement_reserve.models import Forecast, ReserveBid
from markets.replacement_reserve.services import cases, running
from markets.replacement_reserve.services.timeline import MARKET, runs_of
from markets.replacement_reserve.views.hours import Line, line, tomorrow


def _above_zero(values: Mapping[int, int]) -> dict[int, int]:
    return {hour: value for hour, value in values.items() if value > 0}


def need(day: date) -> Context:
    """What the next run would find: that of 18:00, or after it one started now. Posted awards count as on line."""
    awards, hours = cases.earlier_awards(day), hours_of(day)
    online, bids = cases.online_capacity(day, awards), ReserveBid.standing(day).count()
    loads = {row.zone.code: row.load for row in Forecast.objects.filter(day=day).select_related("zone")}
    facts = {"missing": list(cases.missing_inputs(day)), "bids": bids, "awarded": bool(awards)}
    if not loads:
        return facts
    load = {hour: sum(figures[hour - 1] for figures in loads.values()) for hour in hours}
    capacity = {hour: sum(online[zone, hour] for zone in loads) for hour in hours}
    lack = {hour: load[hour] - capacity[hour] for hour in hours}
    offered = cases.awardable(day, clock.now())
    lines = [
        Line("Load above on line (MW)"),
        *(line(zone, day, _above_zero({h: mw[h - 1] - online[zone, h] for h in hours})) for zone, mw in loads.items()),
        line("System", day, _above_zero(lack), flagged=_above_zero(lack), style="total"),
        line("Bids standing", day, offered, flagged=[hour for hour in offered if lack[hour] > offered[hour]]),
    ]
    if reliefs := [(row, left) for row, left in cases.relief_needed(day, awards) if any(row.needed)]:
        lines += [Line("Local relief needed (MW)")]
        lines += (line(row.constraint.code, day, _above_zero(left), flagged=_above_zero(left)) for row, left in reliefs)
    curves = {
        "Load forecast": load,
        "On line": capacity,
        "With every bid": {h: capacity[h] + offered[h] for h in offered},
    }
    series = [
        by_place(n, f"s{at}", {h: to_mw(v) for h, v in c.items()}) for at, (n, c) in enumerate(curves.items(), 1) if c
    ]
    return facts | {
        "lines": lines,
        "chart": hourly_chart("Load against capacity", day, series, "MW"),
        "peak": max(lack.values()),
        "short_hours": span_labels(day, _above_zero(lack)),
    }


def _by_constraint(rows: Iterable[Quantity]) -> dict[str, dict[int, int]]:
    found: dict[str, dict[int, int]] = defaultdict(dict)
    for row in rows:
        found[row.constraint][row.hour] = to_tenths(row.mw)
    return found


def aftermath(run: Run) -> Context | None:
    """For any run that has been verified."""
    if run.market != MARKET or not run.settled_revision:
        return None
    case, outcome, day = decode(run.case, ReserveCase), running.PROCESS.outcome_of(run), run.day_id
    flows, ordered = _by_constraint(outcome.flows), defaultdict[str, dict[int, int]](dict)
    for award in outcome.awards:
        if award.purpose == "oomc":
            ordered[f"{award.resource} ({award.zone})"][award.hour] = to_tenths(award.mw)

    def lines() -> Iterator[Line]:
        if case.cscs:
            yield Line("Flow (limit), MW")
        for csc in case.cscs:
            full = [hour for hour, flow in flows[csc.id].items() if flow >= to_tenths(csc.limit_mw)]
            rounded = {hour: round(flow, -1) for hour, flow in flows[csc.id].items()}
            yield line(f"{csc.id} ({number(csc.limit_mw)})", day, rounded, flagged=full)
        for heading, rows in (("OOMC orders (MW)", ordered), ("Unresolved (MW)", _by_constraint(outcome.unresolved))):
            if rows:
                yield Line(heading)
            yield from (line("System" if name == SYSTEM else name, day, row, flagged=row) for name, row in rows.items())

    ties = defaultdict(list)
    for tie in outcome.ties:
        ties[tie.bids].append(tie.hour)
    names = {bid.id: f"{bid.resource} ({bid.id})" for bid in case.bids}
    return {
        "run": run,
        "day": day,
        "costs": outcome.costs,
        "lines": list(lines()),
        "has_flows": bool(case.cscs),
        "rejected": outcome.rejected,
        "ties": [([names[bid] for bid in bids], span_labels(day, hours)) for bids, hours in ties.items()],
        "rebid_until": ReserveBid.objects.filter(day=day)
        .exclude(rebid_until=None)
        .values_list("rebid_until", flat=True)
        .first(),
    }


def day_state(day: date) -> Context:
    runs = list(runs_of(day))
    return {"day": day, "runs": runs, "need": need(day), "bids_due": bids_due(day), "first_run": first_run(day)}


@allow(OVERSEERS, post=ADMINS)
def operations(request: Request) -> HttpResponse:
    day = chosen_day(request, tomorrow())
    if request.method == "POST":
        if not (form := RunForm(request.POST)).is_valid():
            raise Refused("Give a reason of at most 1,000 characters.")
        running.start(day, form.cleaned_data["reason"])
        return redirect(reverse("reserve-operations", query={"day": str(day)}))
    runs, now = list(runs_of(day).visible_to(request.user).defer(None)), clock.now()  # type: ignore[attr-defined]
    current = [run for run in runs if run.state in (Run.State.POSTED, Run.State.REVIEW)]
    context = day_state(day) | {
        "runs": runs,
        "results": [aftermath(run) for run in current],
        "busy": next((run.progress or "Waiting for a worker" for run in runs if run.is_busy), ""),
        "no_run": running.why_no_run(day, now),
        "later": any(run.state == Run.State.POSTED for run in runs),
    }
    return render(request, "replacement_reserve/operations.html", context)


@allow(ADMINS)
@require_POST
def ask_for_rebids(request: Request, pk: int) -> HttpResponse:
    until = running.ask_for_rebids(get_object_or_404(Run, pk=pk, market=MARKET))
    messages.success(request, f"The tied bids may be changed until {moment(until)}. The run is then repeated.")
    return go_back(request)
