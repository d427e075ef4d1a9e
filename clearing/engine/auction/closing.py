"""Close the gap that the relaxation leaves: first with a better selection, and then with a better bound."""

import math
from dataclasses import replace
from itertools import islice

from clearing.engine.auction.blocks import Staircases
from clearing.engine.auction.core import Core, Cores
from clearing.engine.auction.core_search import HourlyBlocks, striking_search
from clearing.engine.auction.exact import search_core
from clearing.engine.auction.incumbent import Incumbent
from clearing.engine.auction.problem import Commitment, Progress
from clearing.engine.auction.solver import LEAN_SEARCH, CoreModel
from marketportal.domain.words import count

NEIGHBOURHOODS = (0, 300, 900)
"""How many struck hours each leaves open, besides those that the relaxation strikes in part."""
NEIGHBOURHOOD_NODES, PROOF_NODES, PROOF_LEAVES = 200, 1500, 60
NEIGHBOURHOOD_SHARE, BLOCKS_SHARE, SEARCH_SHARE = 0.25, 0.25, 0.9
"""The parts of the gap that each may use up."""
JUST_BELOW = 0.4
"""Mills. Costs are whole, so this is far from both a cost and the next cheaper."""


class Closing:
    def __init__(self, incumbent: Incumbent, staircases: Staircases, cores: Cores, progress: Progress) -> None:
        self.incumbent, self.staircases, self.cores, self.progress = incumbent, staircases, cores, progress
        self.tolerance = incumbent.tolerance(incumbent.bound)
        self.attainable = replace(incumbent.auction, requirements=cores.auction.requirements)
        self.blocks = HourlyBlocks(self.attainable, BLOCKS_SHARE * self.tolerance, incumbent.deadline)

    def search_neighbourhoods(self) -> None:
        incumbent, cores = self.incumbent, self.cores
        for choices in NEIGHBOURHOODS:
            if incumbent.finished or (self._has_selection and cores.choices_within(self._needed) <= 2 * choices):
                break
            self._search_near_the_bound(cores.neighbourhood(choices))

    def close_gap(self) -> None:
        incumbent, cores = self.incumbent, self.cores
        self.search_neighbourhoods()
        if not incumbent.finished and (core := cores.screened_in_part(self._needed)):
            self._bound_from_few_hours(core)
        if not incumbent.finished:
            self.progress(f"Closing the gap over {count(cores.choices_within(self._needed), 'choice')}")
            self._try_every_striking()
        if not incumbent.finished:
            self.progress("Closing the gap with cuts")
            self._search_with_cuts()
        if not incumbent.finished and self._has_selection:
            self.progress("Closing the gap block by block")
            search_core(incumbent, cores.complete(self.attainable, self._needed))

    @property
    def _needed(self) -> float:
        return self.incumbent.bound_needed

    @property
    def _has_selection(self) -> bool:
        return math.isfinite(self._needed)

    def _consider(self, chosen: Commitment | None) -> None:
        """The subset sum fits loose blocks at once. Other blocks need a search of each hour."""
        if chosen is not None:
            quick = not self.cores.blocks.any()
            fitted = self.staircases.with_blocks_fitted(chosen) if quick else self.blocks.fitted(chosen).commitment
            self.incumbent.consider(fitted or {})

    def _search_near_the_bound(self, core: Core) -> None:
        self.progress("Searching near the bound")
        within = NEIGHBOURHOOD_SHARE * self.tolerance
        below = self._needed + self.tolerance - within - JUST_BELOW
        search = striking_search(core, self.cores.auction, self.incumbent.deadline, below)
        good_enough = self.incumbent.bound + SEARCH_SHARE * self.tolerance
        self._consider(search.least_cost(NEIGHBOURHOOD_NODES, within, good_enough).commitment)

    def _bound_from_few_hours(self, core: Core) -> None:
        """One selection below the bound that is needed shows that these hours cannot prove it."""
        self.progress("Raising the bound in the hours that are most in doubt")
        needed = self._needed
        search = striking_search(core, self.cores.auction, self.incumbent.deadline, needed - JUST_BELOW)
        solved = search.least_cost(NEIGHBOURHOOD_NODES, within=0, good_enough=math.inf)
        self.incumbent.raise_bound(min(needed, solved.bound))

    def _try_every_striking(self) -> None:
        """With blocks divisible, few sets of struck hours cost less than the bound that is needed. Each of those is
        then costed with its blocks whole."""
        incumbent, tried = self.incumbent, self._needed
        search = striking_search(self.cores.screened(tried), self.cores.auction, incumbent.deadline, tried - JUST_BELOW)
        for chosen, cost in islice(search.found(PROOF_NODES), PROOF_LEAVES):
            self._consider(chosen)
            if cost < self._needed - JUST_BELOW:
                whole = self.blocks.fitted(chosen)
                incumbent.consider(whole.commitment or {})
                cost = max(cost, whole.bound)
            tried = min(tried, cost)
            search.look_below(self._needed - JUST_BELOW)
            if incumbent.proven:
                break
        incumbent.raise_bound(min(tried, search.bound))

    def _search_with_cuts(self) -> None:
        """Where many hours are in doubt apart from each other, branching alone never ends."""
        needed = self._needed
        model = CoreModel(self.cores.screened(needed), self.cores.auction, self.incumbent.deadline, **LEAN_SEARCH)
        solved = model.least_cost(within=SEARCH_SHARE * self.tolerance, at_most=needed)
        self.incumbent.raise_bound(solved.bound)
        if not self.incumbent.proven and solved.commitment is not None:
            self.incumbent.consider(self.staircases.with_blocks_fitted(solved.commitment))
