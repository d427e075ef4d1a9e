from clearing.engine.auction.problem import Progress
from clearing.engine.market import Engine
from clearing.engine.replacement_reserve.case import ReserveCase
from clearing.engine.replacement_reserve.outcome import ReserveOutcome


def clear(case: ReserveCase, progress: Progress = lambda _: None) -> ReserveOutcome:
    """The solver is loaded on demand, since every process imports this module and few of them solve."""
    from clearing.engine.replacement_reserve.clear import clear as solve

    return solve(case, progress)


ENGINE = Engine("replacement_reserve", ReserveCase, ReserveOutcome, clear)
