"""Column generation under an MCS table, at the prices of the linear programme itself.

The smooth search comes near the best schedule sooner. This takes the last steps, and can prove that none is left.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lcg_core.problem.network import Ints
from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_planning.search.goal import Goal
from lcg_planning.search.medium import Column, Medium, Schedule, lone_slots, sums_by
from lcg_planning.search.pricing.levels import ROUGH_SOURCES, LevelSearch
from lcg_planning.search.programme import Programme, Solution

ROUGH_STARTS, THOROUGH_STARTS = 12, 12  # A round starts from so many slots in use. It is thorough if that found none.
ROUGH_SWEEPS = 2


class Group(NamedTuple):
    """A group's links disturb no link of another group. `rows` has the client of each."""

    medium: Medium
    rows: Ints


class Generation:
    """Each group has so many `channels` of time to share between its slots, and each source has that time once."""

    def __init__(
        self, groups: Sequence[Group], goal: Goal, expected: Floats, channels: int, rng: Generator, clock: Clock
    ) -> None:
        self._groups, self._goal, self._rng, self._clock, self._clients = groups, goal, rng, clock, len(expected)
        self._searches = [LevelSearch(group.medium, rng, clock) for group in groups]
        # The budgets are the groups', and then the sources' where those can be the tighter ones.
        self._offsets = np.cumsum([len(groups), *(group.medium.sources * (channels > 1) for group in groups)])
        self._budgets = np.where(np.arange(self._offsets[-1]) < len(groups), channels, 1.0)
        self._programme, self._channels = Programme(goal, expected, self._budgets), channels
        self._blocks, self._owners = list[Column](), list[int]()
        self._pending: list[tuple[Floats, Floats]] = []
        self._solved: Solution | None = None
        for number, (medium, rows) in enumerate(groups):
            order = np.argsort(-medium.direct)
            self.add(number, lone_slots(medium, order[np.unique(rows[order], return_index=True)[1]]))

    def add(self, number: int, blocks: Iterable[Column]) -> None:
        """Offer the programme some slots of one group."""
        medium, rows = self._groups[number]
        for block in blocks:
            uses = np.zeros(len(self._budgets))
            uses[number] = 1
            if self._channels > 1:
                uses[self._offsets[number] + medium.source[block.owners]] = 1
            self._pending.append((sums_by(rows, block.rates, self._clients), uses))
            self._blocks.append(block)
            self._owners.append(number)

    def run(self, tolerance: float, *, proving: bool, enough: float = 0.0) -> float:
        """Add slots until none would add more than the share `tolerance`, and return the least bound on the way.

        That is infinite unless it is `proving`. A bound that is low `enough` ends it too.
        """
        bound = np.inf
        while self._clock.remaining and bound > enough:
            self._programme.add(*(np.array(parts).T for parts in zip(*self._pending, strict=True)))
            self._pending = []
            if (solved := self._programme.solve(self._clock.remaining)) is None:
                break
            self._solved = solved
            worths = [self._worth(number, solved) for number in range(len(self._groups))]
            slack = tolerance * (solved.time_prices @ self._budgets) / self._channels
            priced = solved.time_prices[: len(self._groups)]
            floors = priced + slack * (priced / max(priced.sum(), 1e-300) + 1e-3 / len(priced))
            if priced.sum() * self._channels < solved.time_prices @ self._budgets / 2:
                floors = priced + slack / len(priced)
            if any(self._search(solved, worths, floors, thorough) for thorough in (False, True)):
                continue
            if proving:
                proofs = list(map(LevelSearch.proved, self._searches, worths, floors))
                total = solved.time_prices[len(proofs) :].sum() + self._channels * sum(proof.bound for proof in proofs)
                bound = min(bound, self._goal.bound(solved.prices, total) if total < np.inf else total)
                for number, (block, _) in enumerate(proofs):
                    self.add(number, [block] if block else [])
            if not self._pending:
                break
        return bound

    def schedule(self) -> Schedule | None:
        """Return the best schedule so far, where there is one group on one channel."""
        if self._solved is None or not self._solved.shares.any():
            return None
        return Schedule.of(self._blocks, self._solved.shares, self._solved.prices)

    def _worth(self, number: int, solved: Solution) -> Floats:
        medium, rows = self._groups[number]
        worth = solved.prices[rows, None] * medium.level_rates
        if self._channels > 1:
            worth[:, 1:] -= solved.time_prices[self._offsets[number] + medium.source, None]
        return worth

    def _search(self, solved: Solution, worths: Sequence[Floats], floors: Floats, thorough: bool) -> bool:
        """Look for better slots from those in use, and say whether there were any."""
        in_use = self._rng.permutation(np.flatnonzero(solved.shares))
        for number, (search, worth, floor) in enumerate(zip(self._searches, worths, floors, strict=True)):
            medium, found = self._groups[number].medium, dict[bytes, Column]()
            if np.maximum.reduceat(worth[:, -1], medium.first[:-1]).clip(min=0).sum() <= floor:
                continue
            starts = [self._blocks[k] for k in in_use if self._owners[k] == number]
            for start in [None, *starts[: THOROUGH_STARTS if thorough else ROUGH_STARTS]]:
                if not self._clock.remaining:
                    break
                block = search.improved(start, worth, *(() if thorough else (ROUGH_SOURCES, ROUGH_SWEEPS)))
                if worth[block.owners, medium.level_rates.searchsorted(block.rates[block.owners])].sum() > floor:
                    found[block.rates.tobytes()] = block
            self.add(number, found.values())
        return bool(self._pending)
