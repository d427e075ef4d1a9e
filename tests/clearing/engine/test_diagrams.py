"""The bound on the rest of a day that a later pass gives, against a search of every schedule."""

from itertools import product
from types import SimpleNamespace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from clearing.engine.auction.diagrams import Diagrams, overlaps
from clearing.engine.auction.schedules import Terms
from tests.clearing.engine.strategies import examples

HOURS = 6


def layers_of(unit, earnings, budget):
    terms = Terms([unit], np.ones((1, HOURS), dtype=bool))
    free = np.zeros((1, HOURS), dtype=np.int64)
    return Diagrams(terms, np.array([earnings], dtype=float), np.zeros(1, dtype=np.int64), free).layers(budget)


def walk(layers, struck):
    """The regret of each hour and the node after it, or None if the diagram lacks that schedule."""
    node, steps = 0, []
    for layer, on in zip(layers, struck, strict=True):
        arcs = (
            zip(layer.arcs[0, node], layer.regret[0, node], strict=True) if len(layer.bids) else [(layer.settled[0], 0)]
        )
        if not (taken := [(regret, int(code) >> 1) for code, regret in arcs if code & 1 == on and regret < np.inf]):
            return None
        steps += taken
        node = taken[0][1]
    return steps


@examples
@given(
    st.builds(
        SimpleNamespace,
        startup=st.integers(0, 9),
        running=st.just(0),
        min_run=st.integers(1, 3),
        min_down=st.integers(1, 3),
        running_before=st.booleans(),
    ),
    st.lists(st.integers(-6, 6), min_size=HOURS, max_size=HOURS),
    st.integers(0, 30),
    st.integers(1, HOURS - 1),
)
def test_a_later_pass_counts_no_more_regret_than_is_still_to_come_plus_the_overlap(unit, earnings, budget, first):
    layers = layers_of(unit, earnings, budget)
    days = {struck: steps for struck in product((0, 1), repeat=HOURS) if (steps := walk(layers, struck))}
    for struck, steps in days.items():
        counted = min(sum(regret for regret, _ in days[other]) for other in days if other[first:] == struck[first:])
        for t, overlap in enumerate(overlaps(layers, first)):
            to_come = sum(regret for regret, _ in steps[t + 1 :])
            assert counted <= to_come + (overlap[0, steps[t][1]] if len(overlap) else 0)


def test_an_early_start_that_no_later_hour_gains_by_is_no_overlap():
    unit = SimpleNamespace(startup=4, running=0, min_run=1, min_down=1, running_before=False)
    layers = layers_of(unit, [-2, 1, 9, 9, 9, 9], budget=2)
    (regret, node), *_ = walk(layers, (1,) * HOURS)
    assert (regret, overlaps(layers, 1)[0][0, node]) == (2, 0)
