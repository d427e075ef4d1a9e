"""The marginal value with 2% less bought, found by handing MW back, the dearest first."""

from collections import Counter
from dataclasses import replace

from marketportal.domain.services import Service
from settlement.verifier.auction.book import Allocation, Slot
from settlement.verifier.auction.exchanges import LAAR_RRS, SPARE, Exchanges, Move, Path, cost_of

PERCENT_KEPT = 98


def _service_at(node: str) -> Service:
    return Service.RRS if node == LAAR_RRS else Service(node)


def _room(allocation: Allocation, hour: int, move: Move, wanted: int) -> int:
    """How many tenths can take this move. On a way back, no move comes from spare capacity."""
    if move.entry is None:
        limit = allocation.auction.laar_room.get(hour)
        return wanted if limit is None or move.target == LAAR_RRS else limit - allocation.laar_rrs[hour]
    taken = allocation.taken(move.entry, hour)
    if move.target == SPARE:
        room = sum(taken.values()) - move.entry.least
    else:
        target = _service_at(move.target)
        room = move.entry.quotes[hour][target].size - taken.get(target, 0)
    return min(room, taken[_service_at(move.source)])


def _moved(allocation: Allocation, hour: int, path: Path, size: int) -> Allocation:
    awarded = dict(allocation.awarded)
    for source, target, _, entry in path:
        if entry:
            taken = Counter(awarded[entry.bid.id, hour])
            taken[_service_at(source)] -= size
            if target != SPARE:
                taken[_service_at(target)] += size
            awarded[entry.bid.id, hour] = +taken
    return replace(allocation, awarded=awarded)


def value_with_less(allocation: Allocation, slot: Slot) -> int:
    """Only for an hour that is least-cost. Each hand-back along the best path leaves it so."""
    service, hour = slot
    met = min(allocation.bought[slot], allocation.auction.required[slot])
    left = allocation.bought[slot] - met * PERCENT_KEPT // 100
    now = replace(allocation, awarded={key: taken for key, taken in allocation.awarded.items() if key[1] == hour})
    exchanges = Exchanges(now, hour)
    while (path := exchanges.way_back(service)) and left:
        size = min(left, *(_room(now, hour, move, left) for move in path))
        left -= size
        now = _moved(now, hour, path, size)
        exchanges.renew(now, [move.entry for move in path if move.entry])
    return -cost_of(path)
