"""The first start of a sandbox, with its made-up week, until the portal answers. The install is not counted."""

import time

from benchmarks.releases import EARLIER, PRESENT, portal_of

ROUNDS = 3


def _seconds(release: str) -> float:
    with portal_of(release, "SQLite") as portal:
        began = time.perf_counter()
        portal.start()
        return time.perf_counter() - began


def run() -> None:
    rounds = [(_seconds(EARLIER), _seconds(PRESENT)) for _ in range(ROUNDS)]
    before, now = map(min, zip(*rounds, strict=True))
    print(f"{now:.1f} s, against {before:.1f} s in {EARLIER}: {now / before:.2f} times as long (target: 1)")
