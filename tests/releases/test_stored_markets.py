"""Each release's sandbox database opens whole. To add one, run `python -m tests.releases.store VERSION`."""

import json
import lzma
import os
from pathlib import Path

import pytest

from benchmarks.installation import installation
from tests.settlement import reckoning

INSIDE = "tests.releases.contents"
pytestmark = [pytest.mark.system, pytest.mark.parametrize("version", ["0.1.0", "0.1.1", "0.2.0"])]


def test_a_released_database_opens_whole(version, tmp_path):
    here = Path(__file__).parent
    stored = json.loads((here / f"{version}.json").read_text())
    with installation() as old, installation(os.environ.get("DATABASE_URL", "")) as moved:
        (old.folder / "market.sqlite3").write_bytes(lzma.decompress((here / f"{version}.sqlite3.xz").read_bytes()))
        if on_postgresql := moved.environment["DATABASE_URL"]:
            old.manage("backup", tmp_path / "old.zip").check_returncode()
            moved.manage("restore", tmp_path / "old.zip").check_returncode()
        else:
            old.manage("migrate").check_returncode()
        portal = moved if on_postgresql else old
        assert portal.call(INSIDE, "contents", stored) == stored
        assert portal.call(INSIDE, "faults_on_opening") == []
        assert portal.call(INSIDE, "goes_on")


@pytest.mark.once
def test_released_statements_keep_their_bytes_and_gain_determinants(version, tmp_path):
    """Each release took its own digests, except 0.1.0, whose files are those of 0.1.1."""
    here = Path(__file__).parent
    released = json.loads((here / f"{version}.downloads.json").read_text())
    with installation() as portal:
        (portal.folder / "market.sqlite3").write_bytes(lzma.decompress((here / f"{version}.sqlite3.xz").read_bytes()))
        portal.manage("migrate").check_returncode()
        books = portal.call("tests.settlement.books", "determinants")
        assert portal.call("tests.releases.downloads", "digests") == released
        portal.call("tests.settlement.books", "archive", tmp_path / "old.zip")
        checked = portal.manage("verify_archive", tmp_path / "old.zip")
        assert checked.returncode == 0, checked.stdout
        assert f"Checked {len(released)} statements" in checked.stdout
    assert reckoning.lines(books["csv"]) == {tuple(key): cents for *key, cents in books["lines"]}
    assert {is_update for _, is_update in books["later"]} == {True, False}
    assert all(is_update == reason.endswith(" was posted.") for reason, is_update in books["later"])
