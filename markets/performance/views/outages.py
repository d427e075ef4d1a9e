from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from marketportal.access import Request, allow
from marketportal.domain.hours import HOUR, market_day, short_label
from marketportal.domain.words import moment
from marketportal.listing import listing
from marketportal.roles import SIGNED_IN, TRADERS
from marketportal.services import clock
from markets.performance.forms import OutageForm, attempt
from markets.performance.models import Assessment, Outage
from markets.performance.services import outages
from markets.performance.services.providers import day_and_hour
from markets.performance.tables import OutageFilter, OutageTable


@allow(SIGNED_IN)
def outage_list(request: Request) -> HttpResponse:
    rows = Outage.objects.visible_to(request.user).select_related("resource", "qse")
    return listing(request, rows, OutageTable, OutageFilter, "performance/outages.html")


def _next_award(request: Request) -> dict[str, object]:
    """The form starts on the QSE's next award, through its last hour that day."""
    coming = Assessment.objects.visible_to(request.user).filter(kind="availability", at__gt=clock.now() - HOUR)
    if (first := coming.order_by("at").first()) is None:
        return {"day": market_day(clock.now())}
    day, hour = day_and_hour(first.at)
    last = max(one.terms["hour"] for one in coming.filter(resource=first.resource, at__date=day))
    return {
        "resource": str(first.resource),
        "day": day,
        "first": short_label(day, hour),
        "last": short_label(day, last),
    }


@allow(TRADERS)
def report(request: Request) -> HttpResponse:
    form = OutageForm(request.POST or None, user=request.user, initial=_next_award(request))
    if attempt(form, outages.report, request.user):
        messages.success(request, "The operators have been told. Each hour's forfeit is settled once it is over.")
        return redirect("outages")
    lead = (
        "For a Replacement Reserve or OOMC award. The MW missing forfeit their pay for each interval, and leave the "
        "Balancing Up stack in the hours that real time has not begun to dispatch."
    )
    context = {"form": form, "title": "Report that you cannot deliver", "lead": lead, "button": "Report"}
    return render(request, "marketportal/form_page.html", context)


@allow(TRADERS)
@require_POST
def end(request: Request, pk: int) -> HttpResponse:
    outages.end(outage := get_object_or_404(Outage.objects.visible_to(request.user), pk=pk))
    messages.success(request, f"The report is taken back from {moment(outage.ends_at)}.")
    return redirect("outages")
