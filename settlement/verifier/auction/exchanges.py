"""Every way to move 0.1 MW within an hour, with struck hours and blocks held.

The hour is a network flow: from spare capacity, through bids, to services. A flow is the best there is exactly when
its residual network has no improving cycle. Each bid lies between two of only five other nodes, so it is enough to
keep the best bid for each pair of them, and then every path can simply be listed.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import product
from typing import NamedTuple

from marketportal.domain.services import Service
from settlement.verifier.auction.book import Allocation, Entry

SPARE = "spare capacity"
LAAR_RRS = "RRS from LaaRs"


class Move(NamedTuple):
    """0.1 MW of a bid's award leaves one node for another, at a cost in cents per MW. No bid: the LaaR limit."""

    source: str
    target: str
    cost: int
    entry: Entry | None = None

    @property
    def preference(self) -> tuple[int, int]:
        """The cheapest. At equal cost, the earliest bid to take more, and the latest to give MW up."""
        rank = self.entry.rank if self.entry else 0
        return self.cost, -rank if self.target == SPARE else rank


Path = tuple[Move, ...]


def cost_of(path: Path) -> int:
    return sum(move.cost for move in path)


def in_words(path: Path) -> str:
    return ", and ".join(
        f"{move.entry.bid.id} moved 0.1 MW from {move.source} to {move.target}" for move in path if move.entry
    )


def _node(entry: Entry, service: Service) -> str:
    return LAAR_RRS if service is Service.RRS and entry.bid.kind == "laar" else service


def _moves_of(allocation: Allocation, entry: Entry, hour: int) -> Iterator[Move]:
    quotes, taken = entry.quotes[hour], allocation.taken(entry, hour)
    total = sum(taken.values())
    unfilled = [service for service, quote in quotes.items() if taken.get(service, 0) < quote.size]
    if total < entry.most(hour):
        for service in unfilled:
            yield Move(SPARE, _node(entry, service), quotes[service].price, entry)
    for held in taken:
        if total > entry.least:
            yield Move(_node(entry, held), SPARE, -quotes[held].price, entry)
        for service in unfilled:
            if service is not held:
                yield Move(_node(entry, held), _node(entry, service), quotes[service].price - quotes[held].price, entry)


class Exchanges:
    """A path from one node to another takes 0.1 MW from the first and gives it to the second."""

    def __init__(self, allocation: Allocation, hour: int) -> None:
        self._hour = hour
        self._moves: dict[tuple[str, str], dict[str, tuple[tuple[int, int], Move]]] = defaultdict(dict)
        self._add(allocation, allocation.auction.entries.values())

    def renew(self, allocation: Allocation, changed: Collection[Entry]) -> None:
        """For an allocation that differs from the last only in the awards of those bids."""
        for entry, moves in product(changed, self._moves.values()):
            moves.pop(entry.bid.id, None)
        self._add(allocation, changed)

    def _add(self, allocation: Allocation, entries: Iterable[Entry]) -> None:
        for entry in entries:
            if not entry.bid.block and allocation.is_on(entry, self._hour):
                for move in _moves_of(allocation, entry, self._hour):
                    self._moves[move.source, move.target][entry.bid.id] = move.preference, move
        self._best = {pair: min(moves.values())[1] for pair, moves in self._moves.items() if moves}
        room = allocation.auction.laar_room.get(self._hour)
        if room is None or allocation.laar_rrs[self._hour] < room:
            self._best[LAAR_RRS, Service.RRS] = Move(LAAR_RRS, Service.RRS, 0)
        self._best[Service.RRS, LAAR_RRS] = Move(Service.RRS, LAAR_RRS, 0)
        self._nodes = sorted({node for pair in self._best for node in pair})

    def paths(self, source: str, target: str) -> Iterator[Path]:
        """Those that visit no node twice, the shortest first. From a node to itself, they are its cycles."""
        ways: list[tuple[tuple[str, ...], Path]] = [((source,), ())]
        for visited, path in ways:
            for node in self._nodes:
                if (move := self._best.get((visited[-1], node))) and node == target:
                    yield (*path, move)
                elif move and node not in visited:
                    ways.append(((*visited, node), (*path, move)))

    def cycles(self) -> Iterator[Path]:
        for node in self._nodes:
            yield from self.paths(node, node)

    def way_back(self, service: Service) -> Path:
        """The best way to hand back 0.1 MW of a service, or none where that would save nothing.

        A bid held at its minimum may put the MW into another service.
        """
        ends = [SPARE, *(other for other in Service if other is not service)]
        return min([(), *(path for end in ends for path in self.paths(service, end))], key=cost_of)

    def marginal_value(self, service: Service) -> int:
        """What 0.1 MW less of a service saves, per MW."""
        return -cost_of(self.way_back(service))
