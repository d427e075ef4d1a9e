"""This checkout beside an earlier release, on each database."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.installation import Installation, installation
from benchmarks.measure import ROOT

EARLIER, EARLIER_COMMIT = "0.1.1", "9f8f4e6"
PRESENT = "this checkout"


def databases() -> list[str]:
    return ["SQLite", "PostgreSQL"] if os.environ.get("BENCHMARK_DATABASE_URL") else ["SQLite"]


def unpack_earlier(folder: Path) -> Path:
    """The earlier release comes from the repository's history, and runs on the same installed libraries."""
    files = subprocess.run(["git", "archive", EARLIER_COMMIT], cwd=ROOT, stdout=subprocess.PIPE, check=True)
    subprocess.run(["tar", "-x", "-C", folder], input=files.stdout, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", "-x", "tests", folder], check=True)
    return folder


@contextmanager
def portal_of(release: str, database: str) -> Iterator[Installation]:
    postgres = os.environ["BENCHMARK_DATABASE_URL"] if database == "PostgreSQL" else ""
    redis = os.environ.get("BENCHMARK_BROKER_URL", "") if postgres else ""
    with (
        tempfile.TemporaryDirectory() as folder,
        installation(postgres, redis, WEB_CONCURRENCY="2" if postgres else "1") as portal,
    ):
        if release == EARLIER:
            portal.root = unpack_earlier(Path(folder))
            shutil.copy(ROOT / "benchmarks/inside/bid_files.py", portal.root / "benchmarks/inside")
        yield portal
