"""What a market holds, in a form that two databases or two releases can be compared by. Called inside a portal."""

import hashlib

import msgspec
from django.apps import apps
from django.conf import settings
from django.test import Client
from django.urls import reverse

from clearing.models import Run
from marketportal.domain.documents import parse
from marketportal.frame import MENU
from marketportal.models import QSE, User
from marketportal.services.chain import check_chain
from settlement.models import Settlement, Statement
from settlement.results.cases import read_case
from settlement.results.replay import replay
from settlement.verifier.checks import verify


def contents(like=None):
    """Each table's columns, rows and digest. With `like`, only the tables and columns that it has."""
    found = {}
    for model in apps.get_models():
        label = model._meta.label
        if model._meta.app_config.name in ("marketportal", *settings.PORTAL_APPS) and (not like or label in like):
            columns = like[label]["columns"] if like else [field.attname for field in model._meta.concrete_fields]
            rows = sorted(msgspec.json.encode(row, order="sorted") for row in model._base_manager.values_list(*columns))
            found[label] = {"columns": columns, "rows": len(rows), "sha256": hashlib.sha256(b"".join(rows)).hexdigest()}
    return found


def goes_on():
    """New rows get new ids, and join the audit trail's chain."""
    return QSE.objects.create(code="NEWCOMER").pk > 1 and not check_chain().faults


def faults_on_opening():
    """Verify and replay every stored result, and open each role's pages, each run and a day's statements."""
    faults = []
    for settlement in Settlement.objects.all():
        case, result = read_case(settlement.case), parse(settlement.result)
        found = [*(breach.message for breach in verify(case, result)), *replay(case, result).faults]
        faults += [f"{settlement}: {fault}" for fault in found]
    for user in User.objects.filter(username__in=["manager", "admin", "dispatcher", "auditor"]):
        pages = [reverse(entry.route) for entry in MENU if user.role in entry.roles]
        if user.is_staff:
            pages += [reverse("run", args=[pk]) for pk in Run.objects.values_list("pk", flat=True)]
        if user.qse:
            for pk in Statement.objects.visible_to(user).values_list("pk", flat=True):
                pages += [reverse("statement", args=[pk]), reverse("statement-file", args=[pk, "pdf"])]
        (client := Client(SERVER_NAME="localhost")).force_login(user)
        faults += [f"{page} as {user}" for page in pages if client.get(page, follow=True).status_code != 200]
    return faults
