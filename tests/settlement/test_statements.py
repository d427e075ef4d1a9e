import hashlib
import io
import json
import re
import zipfile
from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from clearing.services import review
from marketportal.domain.hours import market_time
from marketportal.errors import Refused
from marketportal.models import QSE, User
from sandbox.loading import load_case
from settlement.models import Job, Statement
from settlement.results.cases import read_case
from tests.portal import DAY
from tests.settlement import readers
from tests.support import market_data, offer


def file_of(client, statement, suffix):
    return client.get(reverse("statement-file", args=[statement.pk, suffix])).content


def correct(portal, run, to=22):
    review.correct(run.prices.get(period=17), Decimal(to), "A wrong input.")
    portal.work()


def dispute(portal, code="MWP"):
    body = {"statement": portal.statement("ALPHA").pk, "code": code, "claim": "Too little."}
    return portal.client("trader").post(reverse("api-dispute-list"), body, "application/json")


def test_versions_run_initial_resettlement_final_and_the_first_never_changes(portal):
    run = portal.settled_day()
    first = portal.statement("BRAVO")
    files = [file_of(portal.client("bravo"), first, suffix) for suffix in ("pdf", "xlsx", "csv")]
    correct(portal, run)
    QSE.objects.update(name="Renamed")
    portal.at(market_time(date(2026, 7, 20), 0, 1))
    versions = [(row.kind, row.cents, row.change_cents) for row in first.versions()]
    assert versions == [("initial", -144_000, 0), ("resettlement", -204_000, -60_000), ("final", -204_000, 0)]
    assert [file_of(portal.client("bravo"), first, suffix) for suffix in ("pdf", "xlsx", "csv")] == files


def test_the_models_refuse_to_change_a_statement(portal):
    portal.settled_day()
    statement = portal.statement("CITY")
    for change in (statement.save, statement.delete, lambda: statement.lines.update(cents=0)):
        with pytest.raises(Refused, match="never changes"):
            change()


def test_make_whole_lines_open_to_their_figures(portal):
    correct(portal, portal.settled_day())
    payment, charge = (portal.statement(qse).lines.get(code=code) for qse, code in (("ALPHA", "MWP"), ("CITY", "MWA")))
    words = " ".join([payment.entries[0].formula, *payment.entries[0].steps])
    assert all(part in words for part in ("1 start", "$1,000.00", "2 hours struck", "$100.00", "$400.00"))
    assert "$800.00 make-whole total × your $3,400.00 ÷ the market's $3,400.00" in charge.entries[0].formula


def test_a_line_can_be_disputed_for_ten_business_days(portal):
    portal.settled_day()  # Issued on Tuesday 14 July.
    portal.at(market_time(date(2026, 7, 19), 9))
    assert dispute(portal).status_code == 201
    assert dispute(portal).status_code == 409
    portal.at(market_time(date(2026, 7, 29), 0, 1))
    first = portal.statement("ALPHA").versions()[0].lines.get(code="PCRR")
    refused = portal.client("trader").post(reverse("dispute-new", args=[first.pk]), {"claim": "Late."})
    assert "could be disputed until 2026-07-28" in refused.text


def test_the_trial_balance_adds_up_to_zero(portal):
    correct(portal, portal.settled_day())
    rows = readers.csv_rows(portal.client("auditor").get(reverse("trial-balance"), {"export": ""}).content)
    assert {row["Code"]: Decimal(row["Net ($)"]) for row in rows} == {
        "PCRR": -3400,
        "LARR": 3400,
        "MWP": -800,
        "MWA": 800,
        "": 0,
    }


def test_an_archive_has_every_version_and_a_true_manifest(portal):
    correct(portal, portal.settled_day())
    auditor = portal.client("auditor")
    auditor.post(reverse("archives"), {"first": DAY, "last": DAY, "formats": ["pdf", "csv"], "qses": ["CITY"]})
    job = Job.objects.get(kind="archive")
    archive = zipfile.ZipFile(io.BytesIO(auditor.get(reverse("archive-file", args=[job.pk])).content))
    sums = dict(reversed(line.split("  ")) for line in archive.read("SHA256SUMS").decode().splitlines())
    assert sorted(sums) == [f"{DAY}/statement-{DAY}-CITY-v{v}.{kind}" for v in (1, 2) for kind in ("csv", "pdf")]
    assert all(hashlib.sha256(archive.read(name)).hexdigest() == digest for name, digest in sums.items())


def test_an_auditor_verifies_and_replays_a_corrected_run(portal):
    run = portal.settled_day()
    correct(portal, run)
    check = reverse("settlement-check", args=[run.settlements.first().pk])
    portal.client("auditor").post(check)
    page = portal.client("auditor").post(check, {"replay": ""}, follow=True).text
    assert "the result breaks no rule" in page
    assert "the same result, to the cent" in page


@pytest.mark.parametrize("name", ["=1+1", "<b>Ü"])
def test_a_name_stays_text_in_every_form(portal, name):
    QSE.objects.filter(code="ALPHA").update(name=name)
    portal.plan({"RRS": {1: 10}})
    portal.bid("ALPHA_CT", offer("RRS", 1, 1, 10, 1), name=name, startup_cost=5)
    portal.close_and_accept()
    client, statement = portal.client("trader"), portal.statement("ALPHA")
    for page in (reverse("statement", args=[statement.pk]), reverse("awards"), reverse("bids", query={"day": DAY})):
        assert "<b>Ü" not in (text := client.get(page).text)
        assert name.replace("<b>", "&lt;b&gt;") in text
    assert name in readers.pdf_text(file_of(client, statement, "pdf"))
    assert ["Name", name] in readers.xlsx_rows(file_of(client, statement, "xlsx"), "About")
    exported = readers.csv_rows(client.get(reverse("awards"), {"export": ""}).content)
    assert exported[0]["Bid"] == name.replace("=", "'=")


@pytest.mark.system
@pytest.mark.once
def test_every_form_agrees_for_every_qse_on_a_real_day_and_shows_no_other_qses_bids(portal):
    case = read_case(market_data("ercot-day-tight.json").read_text())
    run = load_case(case)
    portal.work()
    expected = json.loads(run.settlements.get().result, parse_float=Decimal)["statements"]
    assert len(expected) > 50
    reader, client = User.objects.get(username="viewer"), portal.client("viewer")
    for statement in Statement.objects.filter(qse__code__in=expected).select_related("qse"):
        code = statement.qse.code
        User.objects.filter(pk=reader.pk).update(qse=statement.qse)
        page = client.get(reverse("statement", args=[statement.pk])).text
        api = client.get(reverse("api-statement-detail", args=[statement.pk]))
        forms = [
            readers.on_the_page(page),
            readers.in_the_pdf(file_of(client, statement, "pdf")),
            readers.in_the_xlsx(file_of(client, statement, "xlsx")),
            readers.in_the_csv(file_of(client, statement, "csv")),
            {line["code"]: line["amount"] for line in api.json(parse_float=Decimal)["lines"]},
        ]
        assert forms == [forms[0]] * 5, code
        # A statement also shows a make-whole payment that the margins brought to $0.00.
        assert {name: amount for name, amount in forms[0].items() if amount} == expected[code]
        others = {word for bid in case.bids if bid.qse != code for word in (bid.id, bid.qse, bid.resource)}
        own = {bid.resource for bid in case.bids if bid.qse == code}
        assert not (others - own) & set(re.findall(r"[\w#/-]+", page + api.text)), code
