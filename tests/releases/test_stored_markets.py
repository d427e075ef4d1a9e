"""Each release's sandbox database opens whole. To add one, run `python -m tests.releases.store VERSION`."""

import json
import lzma
import os
from pathlib import Path

import pytest

from benchmarks.installation import installation

INSIDE = "tests.releases.contents"


@pytest.mark.parametrize("version", ["0.1.0", pytest.param("0.1.1", marks=pytest.mark.system)])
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
