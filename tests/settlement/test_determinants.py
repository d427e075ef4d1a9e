import io
import re
import shutil
import subprocess
import zipfile
from collections import Counter
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.installation import installation
from marketportal.domain.documents import CaseError
from marketportal.domain.services import Service
from settlement.documents.determinants import csv_chunks, table_rows, write_workbook
from settlement.documents.record import Figures
from settlement.formulas.determinants import Determinant, apportioned
from settlement.formulas.supplemental import LossPrices, loss_charge
from settlement.results.cases import clear_and_settle, read_case
from tests.portal import DAY
from tests.settlement import readers, reckoning
from tests.support import CASES, absent, offer

PUBLISHED = (
    "operating_day qse version market code hour interval service zone resource bid quantity price share total amount"
)
RANGE = {"from": DAY, "to": DAY + timedelta(1)}


@pytest.fixture(scope="module")
def worked():
    """The determinants of every worked case, and the cents that its result states."""
    rows, lines = [], {}
    for number, path in enumerate(sorted(p for p in CASES.rglob("*.json") if ".expected" not in p.name)):
        try:
            case = read_case(path.read_bytes())
            result, charges = clear_and_settle(case)
        except CaseError:
            continue
        day = DAY + timedelta(number)
        for c in charges:
            rows += table_rows(day, c.qse, 1, [Figures(case.market, "Run", c.code, c.subject, c.determinants)])
        for qse, amounts in result.get("statements", {}).items():
            lines |= {(str(day), qse, code): int(100 * amount) for code, amount in amounts.items()}
    return rows, lines


def test_every_worked_case_can_be_worked_out_from_its_determinants(worked):
    rows, lines = worked
    content = b"".join(csv_chunks(rows)).decode()
    assert reckoning.lines(content) == reckoning.stated(content) == lines
    assert {"undelivered", "failure", "flow", "order", "imbalance"} <= {row.part for row in rows}
    assert any(row.part == "clawback" and row.amount < 0 for row in rows)
    assert {row.market for row in rows} == {"day_ahead", "supplemental", "replacement_reserve", "balancing"}
    assert all(row.resource for row in rows if row.code.startswith(("PC", "LPC", "MWP", "OOME")))


def test_failed_and_undeliverable_mw_have_a_row_each():
    charge = loss_charge(DAY, (Service.RRS, 3), "ALPHA", 5, 15, LossPrices(highest=1001, day_ahead=701))
    assert [(row.part, str(row.quantity), str(row.price), row.cents) for row in charge.determinants] == [
        ("failure", "0.5", "10.01", 501),
        ("undeliverable", "1.5", "7.01", 1051),  # $5.005 + $10.515 is $15.52, so only one is rounded up.
    ]


@given(st.lists(st.integers(-(10**6), 10**6), min_size=1, max_size=8))
def test_the_parts_of_an_amount_add_up_to_it_and_each_is_within_a_cent(mills):
    whole = reckoning.cents(Fraction(sum(mills), 1000))
    parts = [part.cents for part in apportioned(whole, [(Determinant("award"), one) for one in mills], 10)]
    assert sum(parts) == whole
    assert all(abs(10 * part - one) < 10 for part, one in zip(parts, mills, strict=True))


def test_a_make_whole_payment_has_rows_for_its_starts_its_hours_and_each_clawback(portal):
    portal.plan({"RRS": {17: 100}})
    portal.bid("ALPHA_CT", offer("RRS", 17, 17, 60, 10), startup_cost=100, min_running_cost=20)
    portal.bid("BRAVO_1", offer("RRS", 17, 17, 100, 50))
    portal.close_and_accept()
    rows = portal.client("viewer").get("/api/v1/determinants/", RANGE).json()["results"]
    assert list(rows[0])[:16] == PUBLISHED.split()
    assert {(row["qse"], row["market"], row["resource"]) for row in rows} == {("ALPHA", "day_ahead", "ALPHA_CT")}
    assert [[row[key] for key in ("code", "part", "hour", "quantity", "price", "amount")] for row in rows] == [
        ["PCRR", "award", 17, 60, 50, -3000],
        ["MWP", "startup", None, 1, 100, -100],
        ["MWP", "running", None, 1, 20, -20],
        ["MWP", "clawback", 17, 60, 40, 2400],
        ["MWP", "floor", None, None, None, -2280],
    ]


def test_pages_csv_and_xlsx_give_the_same_rows_and_only_ones_own(portal):
    portal.settled_day()
    portal.settled_day(DAY + timedelta(1))
    auditor = portal.client("auditor")
    pages = [auditor.get("/api/v1/determinants/", RANGE | {"page_size": 7, "page": n}).json() for n in (1, 2, 3, 4)]
    listed = [(row["qse"], row["code"], row["amount"]) for page in pages for row in page["results"]]
    assert (pages[0]["count"], pages[-1]["next"]) == (len(listed), None)
    content = auditor.get("/api/v1/determinants.csv", RANGE, headers={"Accept": "text/csv"}).getvalue()
    assert [(row["qse"], row["code"], float(row["amount"])) for row in readers.csv_rows(content)] == listed
    book = auditor.get("/api/v1/determinants.xlsx", RANGE).getvalue()
    assert [(row[1], row[4], row[15]) for row in readers.xlsx_rows(book, "Determinants")[1:]] == listed
    assert readers.in_the_xlsx(book) == {"PCRR": -4800, "MWP": -2400, "LARR": 4800, "MWA": 2400}
    own = portal.client("city").get("/api/v1/determinants.csv", RANGE).getvalue()
    assert {row["qse"] for row in readers.csv_rows(own)} == {"CITY"}
    for query, cause in [
        ({"qse": "ALPHA"}, "you may see"),
        ({"from": "soon"}, "from"),
        ({"to": "2026-01-01"}, "after"),
    ]:
        refused = portal.client("city").get("/api/v1/determinants.xlsx", RANGE | query)
        assert (refused.status_code, cause in refused.text) == (400, True)


def recalculated(content, folder, change=lambda xml: xml):
    """As LibreOffice calculates it, once every stored value of a formula has been taken out."""
    if not shutil.which("soffice"):
        absent("LibreOffice is not installed")
    with zipfile.ZipFile(io.BytesIO(content)) as book, zipfile.ZipFile(folder / "blank.xlsx", "w") as blank:
        for name in book.namelist():
            blank.writestr(name, change(re.sub(rb"</f><v>[^<]*</v>", b"</f>", book.read(name))))
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    options = ["--headless", "--convert-to", "xlsx", "--outdir", folder / "out", folder / "blank.xlsx"]
    subprocess.run(["soffice", profile, *options], check=True, capture_output=True, timeout=300)
    return (folder / "out" / "blank.xlsx").read_bytes()


def lines_in(book):
    found = Counter()
    for row in readers.xlsx_rows(book, "Determinants")[1:]:
        found[str(row[0])[:10], row[1], row[4]] += round(100 * row[15])
    return {key: cents for key, cents in found.items() if cents}


@pytest.mark.system
@pytest.mark.once
def test_libreoffice_gives_the_worked_cases_amounts(worked, tmp_path):
    write_workbook(file := io.BytesIO(), worked[0])
    assert lines_in(recalculated(file.getvalue(), tmp_path)) == worked[1]


@pytest.mark.system
@pytest.mark.once
def test_a_statements_workbook_follows_a_changed_number(portal, tmp_path):
    portal.settled_day()
    book = portal.client("trader").get(f"/statements/{portal.statement('ALPHA').pk}.xlsx").content
    dearer = recalculated(book, tmp_path, lambda xml: re.sub(rb"<v>1000(\.0+)?</v>", b"<v>1500</v>", xml))
    assert readers.in_the_xlsx(dearer) == {"PCRR": -960, "MWP": -1700}


@pytest.mark.system
@pytest.mark.once
def test_a_sandbox_week_is_worked_out_to_the_cent_and_libreoffice_agrees(tmp_path):
    with installation() as portal:
        for command in ("migrate", "set_up_market"):
            portal.manage(command).check_returncode()
        books = portal.call("tests.settlement.books", "determinants", tmp_path / "week.xlsx")
        portal.call("tests.settlement.books", "archive", tmp_path / "week.zip")
        checked = portal.manage("verify_archive", tmp_path / "week.zip")
    assert (checked.returncode, checked.stderr) == (0, ""), checked.stdout
    lines = {tuple(key): cents for *key, cents in books["lines"]}
    assert reckoning.lines(books["csv"]) == reckoning.stated(books["csv"]) == lines
    rows = reckoning.rows_of(books["csv"])
    assert {row["market"] for row in rows} >= {"day_ahead", "supplemental", "replacement_reserve", "balancing"}
    assert len({row["operating_day"] for row in rows}) >= 7
    assert "forfeit" in {row["part"] for row in rows}

    stored = (tmp_path / "week.xlsx").read_bytes()
    again = recalculated(stored, tmp_path)
    assert lines_in(stored) == lines_in(again) == lines
    by_code = Counter()
    for (_, _, code), cents in lines.items():
        by_code[code] += Decimal(cents) / 100
    assert Counter(readers.in_the_xlsx(again)) == Counter(readers.in_the_xlsx(stored)) == by_code
