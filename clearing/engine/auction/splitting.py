"""A few steps of best-first branch and price, for a proof that the verifier can check.

Where a large bid is struck in part, no one set of prices proves much. Prices for the selections that strike it in that
hour, and other prices for those that do not, prove far more.
"""

from dataclasses import dataclass, field

import numpy as np

from clearing.engine.auction.book import Book, Counts
from clearing.engine.auction.problem import Auction, Unit
from clearing.engine.auction.relaxation import Relaxation, relax

MOST_SPLITS = 12
PRICED_WITHIN = 1e-5


@dataclass
class Node:
    """`held` is as for `relax`. A node that is `split` at a bid and hour has two `sides`: off, and on."""

    relaxation: Relaxation
    held: Counts
    split: tuple[Unit, int] | None = None
    sides: list["Node"] = field(default_factory=list)


def split_until(auction: Auction, book: Book, relaxation: Relaxation, wanted: float, deadline: float) -> Node:
    """Until every leaf's bound is at least `wanted`, in mills."""
    strikable = np.array([unit.needs_striking for unit in auction.units])
    units = [unit for unit in auction.units if unit.needs_striking]
    root = Node(relaxation, np.zeros((len(units), len(auction.hours)), dtype=np.int64))
    leaves = [root]
    for _ in range(MOST_SPLITS):
        node = leaves.pop(int(np.argmin([leaf.relaxation.bound for leaf in leaves])))
        in_doubt = node.relaxation.most_in_doubt(book, strikable, node.held)
        if node.relaxation.bound >= wanted or in_doubt is None:
            break
        for side in (-1, 1):
            held = node.held.copy()
            held[in_doubt] = side
            priced = relax(auction, book, PRICED_WITHIN, deadline, node.relaxation.prices, held)
            node.sides.append(Node(priced or node.relaxation, held))
        node.split = units[in_doubt[0]], auction.hours[in_doubt[1]]
        leaves += node.sides
    return root
