"""The search of edition 2: to the optimum itself, within a fixed amount of work.

The dynamic program of `sweep` does nearly all of it. HiGHS's branch and cut is the better of the two where bids are
almost alike or blocks are many, and it also finds a least shortfall that minimums or blocks force.
"""

import math
from dataclasses import replace

from clearing.engine.auction.blocks import Staircases
from clearing.engine.auction.core import Cores
from clearing.engine.auction.fast import RELAXATION_SHARE, attainable
from clearing.engine.auction.incumbent import Incumbent
from clearing.engine.auction.optimum import WIDEST, Optimiser
from clearing.engine.auction.problem import Auction, Progress
from clearing.engine.auction.relaxation import relax

VAST_FLEET = 1500
"""With that many bids to strike, a beam search is sure to lose its way unless it has a good selection to beat."""
WIDTH_FOR_A_SELECTION, WIDTH_BEFORE_CUTS = 256, 16_384
SMALL_CORE, SMALL_CORE_WORK = 500, 4e6
"""A core with up to that many hours to strike or blocks to take gets a short turn on HiGHS before the widest passes."""
LARGEST_CORE = 5000
"""On a larger core, HiGHS takes longer over its first cuts than the whole search may."""
OWN_SHARE = 0.9
"""The part of the work that the dynamic program may use. The rest is for HiGHS."""
TIES_WORK = 2e7


def _choices(auction: Auction) -> int:
    return sum(len(unit.offers) for unit in auction.units if unit.has_choices)


class Prover:
    def __init__(self, incumbent: Incumbent, progress: Progress) -> None:
        self.incumbent, self.progress = incumbent, progress
        self.cores: Cores | None = None
        self.optimiser: Optimiser | None = None

    def search(self) -> None:
        incumbent = self.incumbent
        self.progress("Pricing the requirements, for a bound on the cost")
        staircases = Staircases(incumbent.auction)
        relaxed, book, incumbent.least_unmet = attainable(staircases.relaxed)
        relaxation = relax(relaxed, book, RELAXATION_SHARE * float(incumbent.gap), incumbent.deadline)
        if relaxation is not None:
            incumbent.prices = relaxation.prices
            incumbent.raise_bound(relaxation.bound)
            self.cores = Cores(relaxed, book, relaxation)
            if (rounded := self.cores.rounded()) is not None:
                incumbent.consider(staircases.with_blocks_fitted(rounded))
            incumbent.work.spend(relaxation.work)
            with incumbent.work.at_most(OWN_SHARE * incumbent.work.left):
                if sum(unit.needs_striking for unit in relaxed.units) < VAST_FLEET:
                    self._search_by_hour(WIDTH_FOR_A_SELECTION)
                self._find_a_selection(staircases, self.cores)
                self._search_by_hour(WIDTH_BEFORE_CUTS)
                with incumbent.work.at_most(SMALL_CORE_WORK):
                    self._branch_and_cut(SMALL_CORE)
                if math.isfinite(incumbent.bound_needed):
                    self._search_by_hour(WIDEST)
        self._branch_and_cut(LARGEST_CORE if math.isfinite(incumbent.bound_needed) else math.inf)
        if self.cores and incumbent.best is None:
            incumbent.consider(staircases.with_blocks_fitted(self.cores.rounded_up()))

    def _optimiser(self, cores: Cores) -> Optimiser:
        self.optimiser = self.optimiser or Optimiser(self.incumbent, cores.auction, cores.book, cores.relaxation)
        return self.optimiser

    def _search_by_hour(self, widest: int) -> None:
        if self.cores and not self.incumbent.finished:
            self.progress("Searching hour by hour" if self.optimiser is None else "Searching more widely")
            self._optimiser(self.cores).search(widest)

    def _find_a_selection(self, staircases: Staircases, cores: Cores) -> None:
        """Relaxation-induced neighbourhood search, if there is no selection yet."""
        if not self.incumbent.finished and math.isinf(self.incumbent.bound_needed):
            from clearing.engine.auction.closing import Closing

            Closing(self.incumbent, staircases, cores, self.progress).search_neighbourhoods()

    def _branch_and_cut(self, largest: float) -> None:
        """Most days are proven without it, and never pay for loading Pyomo."""
        incumbent = self.incumbent
        if incumbent.finished:
            return
        from clearing.engine.auction.exact import search_core, search_whole

        if self.cores and math.isfinite(incumbent.bound_needed):
            met = replace(incumbent.auction, requirements=self.cores.auction.requirements)
            core = self.cores.complete(met, incumbent.bound_needed)
            if _choices(core.auction) <= largest:
                self.progress("Closing the gap with cuts")
                search_core(incumbent, core)
        elif _choices(incumbent.auction) <= largest:
            self.progress("Searching among all bids")
            hoped = incumbent.least_unmet
            search_whole(incumbent, self.progress)
            if incumbent.least_unmet != hoped:
                # The prices were for requirements that cannot be met, so they say nothing of the cost.
                self.cores = incumbent.prices = None

    def break_ties(self) -> bool:
        """For a proven optimum. Says whether every tie was settled."""
        incumbent = self.incumbent
        incumbent.work.limit = incumbent.work.spent + TIES_WORK
        doubts = self._optimiser(self.cores).doubts(WIDTH_BEFORE_CUTS) if self.cores else None
        in_doubt = doubts is None or any(doubt.certain != doubt.possible for doubt in doubts.values())
        if incumbent.best is None or not (in_doubt or any(unit.block for unit in incumbent.auction.units)):
            return True
        from clearing.engine.auction.ties import break_ties

        self.progress("Giving ties to the earliest bids")
        incumbent.best, settled = break_ties(incumbent, incumbent.best, doubts)
        return settled
