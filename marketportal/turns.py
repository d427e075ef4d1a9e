"""Writers wait for the market's lock in the order in which they came.

Neither database sees to that by itself: PostgreSQL lets a newcomer take a row that has just been updated, and SQLite's
waiters sleep and try again. In a rush some would wait far longer than the rest, and 13:00's freeze could pass them.
"""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.db import connection, transaction

_ADVISORY_KEY = int.from_bytes(b"market")


@contextmanager
def transaction_in_turn() -> Iterator[None]:
    if connection.vendor == "postgresql":
        with transaction.atomic():
            # A holder that has frozen, or whose machine is gone, would otherwise stop the whole market.
            silence = str(round(2000 * settings.LEASE_SECONDS))
            with connection.cursor() as cursor:
                cursor.execute(
                    "SELECT set_config('idle_in_transaction_session_timeout', %s, true), pg_advisory_xact_lock(%s)",
                    [silence, _ADVISORY_KEY],
                )
            yield
    elif connection.in_atomic_block:
        # It is SQLite's one writer already.
        with transaction.atomic():
            yield
    else:
        with (settings.DATA_DIR / "writers.lock").open("w") as queue:
            fcntl.flock(queue, fcntl.LOCK_EX)
            with transaction.atomic():
                # Before what else follows the commit, which may want a turn of its own.
                transaction.on_commit(queue.close)
                yield
