"""The standing bids beside which a new one is judged. Every bid reads them all, so they are read without models."""

from collections.abc import Collection
from datetime import UTC, date, datetime
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from django.db import connection
from msgspec.structs import asdict

from bids.rules import bid as pure
from bids.services.versions import name_key
from marketportal.domain.documents import decode
from marketportal.models import QSE

_STANDING = """
SELECT CAST({}({}(bid.id, bid.version, bid.qse_id, bid.name, bid.ref, resource.code, bid.document, bid.submitted_at))
            AS text)
FROM bids_bid AS bid JOIN bids_resource AS resource ON resource.id = bid.resource_id
WHERE bid.day_id = %s AND bid.market = %s AND bid.round = '' AND bid.withdrawn_at IS NULL AND bid.qse_id IN ({})"""
"""All in one value: Python's sqlite3 lets other threads in at each value, and in a rush must then wait for them."""
_AS_JSON = {"sqlite": ("json_group_array", "json_array"), "postgresql": ("json_agg", "json_build_array")}


class StandingBid(NamedTuple):
    pk: int
    version: int
    qse_id: int
    name: str
    ref: str
    resource: str
    document: str
    submitted_at: datetime

    @property
    def key(self) -> tuple[int, str]:
        """As `Draft.key`."""
        return self.qse_id, name_key(self.name)


def standing_bids(market: str, day: date, qses: Collection[QSE]) -> list[StandingBid]:
    statement = _STANDING.format(*_AS_JSON[connection.vendor], ", ".join(str(int(qse.pk)) for qse in qses))
    with connection.cursor() as cursor:
        cursor.execute(statement, [day, market])
        bids = decode(cursor.fetchone()[0] or "[]", list[StandingBid])
    return sorted(bids, key=attrgetter("name", "pk"))


@lru_cache(maxsize=5000)
def for_case(bid: StandingBid, qse: str) -> pure.Bid:
    at = bid.submitted_at.replace(tzinfo=UTC) if bid.submitted_at.tzinfo is None else bid.submitted_at
    terms = asdict(decode(bid.document, pure.Terms))
    return pure.Bid(**terms, id=bid.ref, qse=qse, resource=bid.resource, submitted_at=at)
