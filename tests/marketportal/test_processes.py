"""What each process of the portal loads, and when it begins."""

import sys
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from benchmarks.installation import installation
from marketportal.models import User


def test_the_web_server_loads_no_solver():
    script = "import sys, marketportal.wsgi; print(*sorted({'django', 'highspy', 'pyomo'} & set(sys.modules)))"
    with installation() as portal:
        assert portal.run(sys.executable, "-c", script).stdout.split() == ["django"]


def test_a_set_up_that_waits_for_the_launcher_begins_only_when_it_is_told(db, monkeypatch):
    monkeypatch.setattr("sys.stdin", StringIO(""))
    with pytest.raises(CommandError, match="nothing was set up"):
        call_command("set_up_market", "--empty", "--when-told")
    assert not User.objects.exists()
    monkeypatch.setattr("sys.stdin", StringIO("\n"))
    call_command("set_up_market", "--empty", "--when-told", stdout=StringIO())
    assert User.objects.get().username == "admin"
