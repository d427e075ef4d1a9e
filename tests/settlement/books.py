"""Called inside an installation, to fetch what an auditor would."""

from pathlib import Path

from django.test import Client

from marketportal.models import User
from settlement.models import Statement, StatementLine
from settlement.services.archives import build_archive

EVERY_DAY = {"from": "2000-01-01", "to": "2100-01-01"}


def determinants(workbook=None):
    """The determinants of every day as CSV, and the lines of the latest statements."""
    client = Client(SERVER_NAME="localhost")
    client.force_login(User.objects.get(username="auditor"))
    if workbook:
        Path(workbook).write_bytes(client.get("/api/v1/determinants.xlsx", EVERY_DAY).getvalue())
    lines = StatementLine.objects.filter(statement__in=Statement.objects.filter(Statement.is_latest())).exclude(cents=0)
    return {
        "csv": client.get("/api/v1/determinants.csv", EVERY_DAY).getvalue().decode(),
        "lines": list(lines.values_list("statement__day", "statement__qse__code", "code", "cents")),
        "later": sorted(set(Statement.objects.filter(kind="resettlement").values_list("reason", "is_update"))),
    }


def archive(path):
    Path(path).write_bytes(build_archive([], *EVERY_DAY.values(), ["csv"], lambda _: None)[0])
