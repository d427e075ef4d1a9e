from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from marketportal.access import Request, allow
from marketportal.domain.hours import market_day
from marketportal.errors import Refused
from marketportal.listing import download, listing
from marketportal.roles import ADMINS, READERS, TRADERS
from marketportal.services import clock
from marketportal.templatetags.figures import money
from settlement.exports import files
from settlement.forms import AnswerForm, ClaimForm
from settlement.models import Dispute, Statement, StatementLine
from settlement.services import disputes
from settlement.services.statements import compared
from settlement.tables import DisputeFilter, DisputeTable, StatementFilter, StatementTable


def visible_statements(user: object) -> QuerySet[Statement]:
    return Statement.objects.visible_to(user).select_related("qse")


def statement_file(statement: Statement, suffix: str) -> HttpResponse:
    if suffix not in files.FORMATS:
        raise Http404
    return download(files.render(statement, suffix), files.file_name(statement, suffix))


@allow(READERS)
def statement_list(request: Request) -> HttpResponse:
    rows = visible_statements(request.user)
    return listing(request, rows, StatementTable, StatementFilter, "settlement/statement_list.html", per_page=25)


@allow(READERS)
def statement_page(request: Request, pk: int) -> HttpResponse:
    statement = get_object_or_404(visible_statements(request.user), pk=pk)
    lines, versions = compared(statement), list(statement.versions())
    context = {
        "statement": statement,
        "lines": lines,
        "before": statement.cents - statement.change_cents,
        "paid": sum(line.cents for line in lines if line.cents < 0),
        "charged": sum(line.cents for line in lines if line.cents > 0),
        "versions": versions,
        "latest": versions[-1],
        "disputes": disputes.visible_disputes(request.user).filter(line__statement__in=versions),
        "may_dispute": request.user.may_trade and market_day(clock.now()) <= statement.dispute_until,
    }
    return render(request, "settlement/statement.html", context)


@allow(READERS)
def statement_download(request: Request, pk: int, suffix: str) -> HttpResponse:
    return statement_file(get_object_or_404(visible_statements(request.user), pk=pk), suffix)


@allow(TRADERS)
def dispute_line(request: Request, pk: int) -> HttpResponse:
    line, form = (
        get_object_or_404(StatementLine.objects.visible_to(request.user), pk=pk),
        ClaimForm(request.POST or None),
    )
    if form.is_valid():
        try:
            dispute = disputes.raise_dispute(line, form.cleaned_data["claim"])
        except Refused as refusal:
            form.add_error(None, str(refusal))
        else:
            messages.success(request, "Your dispute is with the market admins. You will get a notice of their answer.")
            return redirect("dispute", dispute.pk)
    lead = (
        f"{line.name} ({line.code}) of {money(line.cents)}, "
        f"on version {line.statement.version} of your statement for {line.statement.day_id}."
    )
    return render(
        request,
        "marketportal/form_page.html",
        {"form": form, "title": "Dispute a line", "lead": lead, "button": "Send the dispute"},
    )


@allow(READERS)
def dispute_list(request: Request) -> HttpResponse:
    return listing(
        request, disputes.visible_disputes(request.user), DisputeTable, DisputeFilter, "settlement/dispute_list.html"
    )


@allow(READERS, post=ADMINS)
def dispute_page(request: Request, pk: int) -> HttpResponse:
    dispute: Dispute = get_object_or_404(disputes.visible_disputes(request.user), pk=pk)
    form = AnswerForm(request.POST or None)
    if form.is_valid():
        disputes.answer(dispute, **form.cleaned_data)
        messages.success(request, "The QSE has been told of your answer.")
        return redirect("dispute", pk)
    statement = dispute.line.statement
    line = next(line for line in compared(statement) if line.code == dispute.line.code)
    return render(
        request, "settlement/dispute.html", {"dispute": dispute, "statement": statement, "line": line, "form": form}
    )
