"""The main pages with a year of ERCOT-size days in PostgreSQL, against a week."""

import json
import os

from benchmarks.days import offer_day
from benchmarks.installation import installation
from benchmarks.measure import SHARED_DATA

INSIDE = "benchmarks.inside.history"
TURNS = 5
"""The two take turns, and the quickest median of each counts, so that a passing load flatters neither."""


def run() -> None:
    if not (postgres := os.environ.get("BENCHMARK_DATABASE_URL")):
        print("Set BENCHMARK_DATABASE_URL to a PostgreSQL server on which it may make a database.")
        return
    with installation(postgres) as young, installation(postgres) as old:
        if not (case := SHARED_DATA / "ercot-day-tight.json").exists():
            (case := young.folder / "generated.json").write_text(json.dumps(offer_day(1)))
        for portal, days in ((young, 7), (old, 365)):
            portal.manage("migrate").check_returncode()
            day = portal.call(INSIDE, "load", case)
            portal.call(INSIDE, "copy_back", day, days - 1)
        turns = [[portal.call(INSIDE, "page_milliseconds", day) for portal in (young, old)] for _ in range(TURNS)]
        week, year = ({page: min(turn[side][page] for turn in turns) for page in turns[0][0]} for side in (0, 1))
        print(f"365 copies of {case.name}: {old.call(INSIDE, 'stored')}")
    for page in week:
        print(f"{page:<23} week {week[page]:6.1f} ms   year {year[page]:6.1f} ms   ratio {year[page] / week[page]:.2f}")
