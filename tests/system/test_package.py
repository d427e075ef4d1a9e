"""The wheel and a git URL, each in an empty virtual environment outside the checkout."""

import json
import re
import subprocess
import sys
import zipfile

import pytest

from benchmarks.installation import installation
from tests import tutorial
from tests.live import chromium, signed_in
from tests.support import CASES, ROOT

pytestmark = [pytest.mark.system, pytest.mark.once]
PACKAGES = {"marketportal", "bids", "clearing", "settlement", "markets", "sandbox"}


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_clears_a_case_and_serves_the_portal(source, tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    pip, command = tmp_path / "venv/bin/pip", tmp_path / "venv/bin/marketportal"
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(pip, "wheel", "--quiet", "--no-deps", "--wheel-dir", tmp_path, package)
        (package,) = tmp_path.glob("marketportal-*.whl")
        names = set(zipfile.ZipFile(package).namelist())
        assert {name.partition("/")[0] for name in names if ".dist-info/" not in name} == PACKAGES
        templates = run("git", "ls-tree", "-r", "--name-only", "HEAD", "templates", cwd=ROOT).split()
        assert templates
        assert {name for name in names if "templates/" in name} == {f"marketportal/{name}" for name in templates}
    run(pip, "install", "--quiet", package)

    expected = sorted((CASES / "day_ahead").glob("*.expected.json"))[0]
    with installation() as portal:
        del portal.environment["DJANGO_SETTINGS_MODULE"]
        case = str(expected).replace(".expected", "")
        result = json.loads(run(command, "clear_case", case, cwd=tmp_path, env=portal.environment))
        assert result["statements"] == json.loads(expected.read_text())["statements"]
        printed = portal.start("--tutorial", command=[command, "start"], cwd=tmp_path)
        assert b"Sign in" in portal.request("/sign-in/")[1]
        for path in ("/prices/", "/static/marketportal/portal.css", "/static/bids/editor.js", "/api/docs/"):
            assert portal.request(path)[0] == 200, path

        # Forms, lists, workers and each app's own templates, all from the install.
        password, errors = re.search(r"password: (\S+)", printed)[1], []
        with chromium() as browser:
            tutorial.follow(browser, portal, password, errors)
            page = signed_in(browser, portal.address, "admin", password, errors)
            for address in page.locator(".menu a").evaluate_all("links => links.map(link => link.href)"):
                assert page.goto(address).status == 200, address
        assert not errors
