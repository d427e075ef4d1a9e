"""An archive is checked with nothing but its own files. A forger here always writes the manifests again."""

import hashlib
import io
import json
import os
import re
import subprocess
import sys
import zipfile
from decimal import Decimal
from types import SimpleNamespace

import pytest
from django.test import Client
from django.urls import reverse

from bids.services import uploads
from clearing.services import review
from marketportal.models import QSE, AuditEntry, Market
from settlement.documents.archive_check import ArchiveCheck
from settlement.models import Job
from settlement.services import adjustments, statements
from tests.portal import DAY, PASSWORD
from tests.settlement import readers
from tests.support import CASES, ROOT

RECORD = f"records/statement-{DAY}-BRAVO-v2.json"
CSV = f"{DAY}/statement-{DAY}-BRAVO-v2.csv"


def archive_of(portal, user, **more):
    client = portal.client(user)
    client.post(reverse("archives"), {"first": DAY, "last": DAY, "formats": ["pdf", "xlsx", "csv"], **more})
    content = client.get(reverse("archive-file", args=[Job.objects.filter(kind="archive")[0].pk])).content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture
def files(portal):
    run = portal.settled_day()
    review.correct(run.prices.get(period=17), Decimal(22), "A wrong input.")
    portal.work()
    adjustments.propose(adjustments.draft(DAY, portal.qses["ALPHA"], -1234, "A meter was wrong."))
    return archive_of(portal, "auditor")


def zipped(files, sums_again=True):
    if sums_again:
        files = {name: content for name, content in files.items() if content is not None}
        named = (name for name in files if not name.startswith("SHA256SUMS"))
        sums = "".join(f"{hashlib.sha256(files[name]).hexdigest()}  {name}\n" for name in named)
        files |= {"SHA256SUMS": sums.encode(), "SHA256SUMS.records": b""}
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file


def faults(files, sums_again=True):
    return [str(fault) for fault in ArchiveCheck(zipfile.ZipFile(zipped(files, sums_again))).faults()]


def named(files, sums_again=True):
    return {fault.partition(": ")[0] for fault in faults(files, sums_again)}


@pytest.mark.system
@pytest.mark.once
def test_the_command_needs_no_database_and_exits_0_1_or_2(files, tmp_path):
    def run(content):
        (path := tmp_path / "archive.zip").write_bytes(content)
        environment = os.environ | {"DJANGO_SETTINGS_MODULE": "", "DATABASE_URL": "nonsense"}
        command = [sys.executable, "manage.py", "verify_archive", path]
        done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    status, said = run(true := zipped(files, sums_again=False).getvalue())
    assert (status, "Verified 2 results" in said, "Checked 8 statements" in said) == (0, True, True), said
    assert Market.current().audit_digest in said
    status, said = run(zipped(files | {CSV: files[CSV].replace(b"-720.00", b"-720.01")}, sums_again=False).getvalue())
    assert (status, f"{CSV}: it does not match its sum" in said) == (1, True)
    assert run(true[:500]) == (
        2,
        f"CommandError: {tmp_path / 'archive.zip'} cannot be read: it is not a whole zip file.\n",
    )


def test_a_changed_cent_a_swapped_result_and_a_removed_entry_are_each_named(files):
    assert faults(files) == []
    assert named(files | {CSV: files[CSV].replace(b"-720.00", b"-720.01")}) == {CSV}
    assert named(files | {"summary.csv": files["summary.csv"].replace(b"-2040.00", b"-2040.01")}) == {"summary.csv"}
    for suffix in ("pdf", "xlsx"):
        download = CSV.replace("csv", suffix)
        assert named(files | {download: files[download.replace("v2", "v1")]}) == {download}
    forged = files[RECORD].replace(b"-72000", b"-72001").replace(b"-204000", b"-204001")
    found = faults(files | {RECORD: forged})
    assert f"{RECORD}: its PCRR is -$2,040.01, and its runs and adjustments give -$2,040.00" in found

    first, second = sorted(name for name in files if name.endswith("result.json"))
    assert named(files | {second: files[first]}) == {second}
    cases = [name.replace("result", "case") for name in (first, second)]
    assert {second, cases[1]} <= named(files | {second: files[first], cases[1]: files[cases[0]]})
    assert named(files | {first: None, cases[0]: None}) == {first, cases[0]}

    lines = files["chain.txt"].splitlines(keepends=True)
    for place in (0, 2, len(lines) - 1):
        number = json.loads(lines[place][66:])[1]
        assert f"chain.txt: entry {number} was removed" in faults(
            files | {"chain.txt": b"".join(lines[:place] + lines[place + 1 :])}
        )
    assert named(files | {"chain.txt": files["chain.txt"].replace(b"A meter", b"No meter", 1)}) == {"chain.txt"}
    assert RECORD in named({name: content for name, content in files.items() if "BRAVO-v2" not in name})


def test_a_qse_that_the_portal_left_on_an_older_result_puts_the_day_out(portal, monkeypatch):
    run = portal.settled_day()
    monkeypatch.setattr(statements, "QSE", SimpleNamespace(objects=QSE.objects.exclude(code="BRAVO")))
    review.correct(run.prices.get(period=17), Decimal(22), "A wrong input.")
    portal.work()
    check = ArchiveCheck(zipfile.ZipFile(zipped(archive_of(portal, "auditor"))))
    assert [str(fault) for fault in check.faults()] == [
        f"summary.csv: the latest statements for {DAY} add up to $600.00, and not to zero"
    ]
    assert check.checked[0] == f"The archive is for all QSEs, from {DAY} to {DAY}."


@pytest.mark.system
@pytest.mark.once
def test_a_damaged_or_stray_file_is_named_and_never_stops_the_check(files):
    result = next(name for name in files if name.endswith("result.json"))
    for name in ("index.json", "chain.txt", RECORD, result, result.replace("result", "case")):
        for content in (None, b"\xff{}", b"{}", files[name][:-40]):
            assert name in named(files | {name: content}), (name, content)
    assert named(files | {f"{DAY}/extra.pdf": b""}) == {f"{DAY}/extra.pdf"}


def test_a_file_that_another_zlib_packed_still_passes(files):
    name = CSV.replace("csv", "xlsx")
    with zipfile.ZipFile(io.BytesIO(files[name])) as book:
        stored = zipped({member: book.read(member) for member in book.namelist()}, sums_again=False).getvalue()
    assert stored != files[name]
    assert faults(files | {name: stored}) == []


def test_a_qse_gets_only_its_own_with_a_summary(portal, files):
    own = archive_of(portal, "bravo", qses=["ALPHA"])
    assert faults(own, sums_again=False) == []
    assert not [name for name, content in own.items() if b"ALPHA" in content or "ALPHA" in name]
    assert [(row["Version"], row["Total ($)"]) for row in readers.csv_rows(own["summary.csv"])] == [
        ("2", "-2040.00"),
        ("", "-2040.00"),
    ]
    jobs = Job.objects.filter(kind="archive")
    assert [portal.client("city").get(reverse("archive-file", args=[job.pk])).status_code for job in jobs] == [404, 404]


def test_the_exported_chain_gives_every_digest_with_sha256_alone(portal):
    run = portal.settled_day()
    previous = ""
    for line in portal.client("auditor").get(reverse("audit-chain")).getvalue().splitlines():
        assert json.loads(line[66:])[0] == previous
        assert line[:64].decode() == (previous := hashlib.sha256(line[66:]).hexdigest())
    assert previous == Market.current().audit_digest
    posted = json.loads(AuditEntry.objects.get(action="posted").after)
    for document in ("case", "result"):
        content = portal.client("auditor").get(
            reverse("settlement-document", args=[run.settlements.get().pk, document])
        )
        assert posted[f"{document}_sha256"] == hashlib.sha256(content.content).hexdigest()


def test_the_trail_has_sign_ins_and_folds_a_runs_prices(portal):
    portal.settled_day()
    client = Client()
    for name, password in [("my-password-by-mistake", "x"), ("viewer", "wrong"), ("viewer", PASSWORD)]:
        client.post(reverse("sign-in"), {"username": name, "password": password})
    client.post(reverse("sign-out"))

    def listed(**query):
        rows = readers.csv_rows(portal.client("auditor").get(reverse("audit-trail"), query | {"export": ""}).content)
        return [(row["Did"], row["To"]) for row in reversed(rows)]

    assert [did for did, _ in listed(subject="viewer")] == ["added", "failed to sign in", "signed in", "signed out"]
    assert not AuditEntry.objects.filter(subject__contains="mistake").exists()
    assert ("added", "price") not in listed()
    assert listed(kind="price") == [("added", "price")] * 2


def test_an_auditor_reads_the_registry_each_days_inputs_and_confirmed_uploads(portal):
    content = (CASES / "bids.csv").read_bytes()
    previewed = uploads.preview(portal.users["trader"], "bids", "draft.csv", content)
    confirmed = uploads.confirm(uploads.preview(portal.users["trader"], "bids", "bids.csv", content))
    portal.settled_day()
    portal.resources["ALPHA_1"].qualified_tenths = {"RRS": 125}
    portal.resources["ALPHA_1"].save()
    auditor, pages = portal.client("auditor"), {}
    for route in ("audit-registry", "audit-inputs"):
        for kind in re.findall(r'href="\?kind=(\w+)"', auditor.get(reverse(route)).text):
            page = auditor.get(reverse(route), {"kind": kind})
            assert page.status_code == 200, kind
            pages[kind] = page.text
    assert "ALPHA_LAAR" in pages["resource"]
    assert "RRS: 12.5" in pages["resource"]
    assert "md5$" not in pages["user"]
    assert pages["plan"].count(">100.0<") == 2
    history = re.search(r'href="([^"]*subject=ALPHA_CT)"', pages["resource"])[1].replace("&amp;", "&")
    assert "1 to 1 of 1" in auditor.get(history).text
    assert auditor.get(reverse("audit-upload-file", args=[confirmed.pk])).content == content
    assert auditor.get(reverse("audit-upload-file", args=[previewed.pk])).status_code == 404
