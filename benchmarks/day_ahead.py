"""At a gap of 0.1%: all of `clear_case`, in each edition, against the plain model's selection alone, and against
release 0.1.1.

`python -m benchmarks.day_ahead DAY...` picks days.
"""

import json
import os
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.days import Document, fleet_day, multiplied, offer_day, with_requirements
from benchmarks.measure import SHARED_DATA, Measured, measure
from benchmarks.releases import EARLIER, unpack_earlier


class Day(NamedTuple):
    times_faster: int
    stand_in: Callable[[], Document]


DAYS = {
    "ercot-day": Day(2, lambda: offer_day(tightness=1)),
    "ercot-day-tight": Day(2, lambda: offer_day(tightness=2.1)),
    "fleet-day-small": Day(5, lambda: fleet_day(three_part=51)),
    "fleet-day": Day(20, lambda: fleet_day(three_part=644)),
    "fleet-day-close": Day(20, lambda: fleet_day(three_part=644, seed=10)),
    "fleet-day-small-tight": Day(5, lambda: small_tight_day(seed=10)),
}
SEEDED = {f"small-tight-{seed}": seed for seed in range(10)}
TENFOLD, AT_MOST_TIMES_SLOWER = "fleet-day-x10", 15
REPEATS, REPEAT_UNDER_SECONDS = 3, 5
ROW = "{:<23}{:<12}{:>9}{:>9}{:>17}{:>9}{:>9}"


def small_tight_day(seed: int) -> Document:
    return with_requirements(fleet_day(three_part=51, seed=seed), 4)


def case_file(name: str, folder: Path) -> Path:
    if name in DAYS and (shared := SHARED_DATA / f"{name}.json").exists():
        return shared
    if name == TENFOLD:
        day = multiplied(json.loads(case_file("fleet-day", folder).read_text()), 10)
    elif name in SEEDED:
        day = small_tight_day(SEEDED[name])
    else:
        print(f"{name}: generated, as the public day is not in {SHARED_DATA}")
        day = DAYS[name].stand_in()
    return written(day, folder / f"{name}.json")


def written(day: Document, path: Path, **rules: object) -> Path:
    path.write_text(json.dumps(day | {"rules": day.get("rules", {}) | rules}))
    return path


def with_rules(case: Path, folder: Path, **rules: object) -> Path:
    return written(json.loads(case.read_text()), folder / f"changed-{case.name}", **rules)


def clear_case(case: Path) -> Measured:
    return measure("manage.py", "clear_case", case)


def _baseline(case: Path) -> Measured:
    whole = measure("-m", "benchmarks.baseline", case)
    return replace(whole, seconds=whole.output["seconds"], cpu_seconds=whole.output["cpu_seconds"])


def side_by_side(*runners: Callable[[], Measured]) -> list[Measured]:
    """The quickest run of each. They take turns, so that a change in the machine's load falls on all of them."""
    best = [runner() for runner in runners]
    for _ in range(REPEATS - 1):
        best = [
            min(so_far, runner(), key=lambda one: one.seconds) if so_far.seconds < REPEAT_UNDER_SECONDS else so_far
            for so_far, runner in zip(best, runners, strict=True)
        ]
    return best


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def print_heading() -> None:
    print(ROW.format("day", "", "wall s", "CPU s", "as-bid cost", "gap", "peak MB"), flush=True)


def print_row(name: str, what: str, one: Measured) -> None:
    cost, gap = f"${one.output['as_bid_cost']:,.2f}", f"{one.output['gap']:.4%}"
    row = ROW.format(name, what, f"{one.seconds:.2f}", f"{one.cpu_seconds:.2f}", cost, gap, f"{one.peak_mb:.0f}")
    print(row, flush=True)


def print_load() -> None:
    load = ", ".join(f"{average:.1f}" for average in os.getloadavg())
    print(f"{os.cpu_count()} cores; load average over the last 1, 5 and 15 minutes: {load}")


def _against_baseline(name: str, folder: Path) -> None:
    """The earlier release is left out of the small tight days, on which it can take minutes."""
    case = case_file(name, folder)
    second = with_rules(case, folder, edition=2, gap=0.001)
    runners = {
        "plain model": lambda: _baseline(case),
        "edition 1": lambda: clear_case(case),
        "edition 2": lambda: clear_case(second),
    }
    if "small-tight" not in name:
        runners[EARLIER] = lambda: measure(folder / "manage.py", "clear_case", case)
    measured = dict(zip(runners, side_by_side(*runners.values()), strict=True))
    for what, one in measured.items():
        print_row(name, what, one)
    plain, target = measured["plain model"], DAYS.get(name, DAYS["fleet-day-small-tight"]).times_faster
    for what in ("edition 1", "edition 2"):
        one = measured[what]
        ratio, in_cpu = plain.seconds / one.seconds, plain.cpu_seconds / one.cpu_seconds
        print(f"  {what}: {ratio:.1f} times faster ({in_cpu:.1f} in CPU), target {target}: {verdict(ratio >= target)}")
        if EARLIER in measured:
            ratio = one.seconds / measured[EARLIER].seconds
            print(f"    and {ratio:.2f} times as long as in {EARLIER}, target at most 1: {verdict(ratio <= 1)}")


def _tenfold(folder: Path) -> None:
    case, larger = (
        with_rules(case_file(name, folder), folder, edition=2, gap=0.001) for name in ("fleet-day", TENFOLD)
    )
    single, tenfold = side_by_side(lambda: clear_case(case), lambda: clear_case(larger))
    print_row("fleet-day", "edition 2", single)
    print_row(TENFOLD, "edition 2", tenfold)
    ratio, in_cpu = tenfold.seconds / single.seconds, tenfold.cpu_seconds / single.cpu_seconds
    target = f"target at most {AT_MOST_TIMES_SLOWER}: {verdict(ratio <= AT_MOST_TIMES_SLOWER)}"
    print(f"  {ratio:.1f} times as long ({in_cpu:.1f} in CPU time), {target}", flush=True)


def run(names: Sequence[str] = (*DAYS, *SEEDED, TENFOLD)) -> None:
    if unknown := [name for name in names if name not in (*DAYS, *SEEDED, TENFOLD)]:
        sys.exit(f"No day is named {', '.join(unknown)}. Choose from: {', '.join((*DAYS, *SEEDED, TENFOLD))}")
    print_heading()
    with tempfile.TemporaryDirectory() as folder:
        unpack_earlier(Path(folder))
        for name in names:
            if name == TENFOLD:
                _tenfold(Path(folder))
            else:
                _against_baseline(name, Path(folder))
    print_load()


if __name__ == "__main__":
    run(sys.argv[1:] or (*DAYS, *SEEDED, TENFOLD))
