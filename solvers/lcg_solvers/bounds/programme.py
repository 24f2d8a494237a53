"""Find a proof with a linear programme over a few of the 2ⁿ sets: minimise β = g(all) under the steps met so far.

Each row is a true inequality, so the dual of any optimum is a proof. The programme starts from the sets that
`ceilings.derive` meets, and grows by the inequalities that its own solution breaks.
"""

from collections.abc import Generator, Iterator
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

import numpy as np

from lcg_core.algebra.highs import add_rows, new_highs
from lcg_core.answers.proof import Messages, Step
from lcg_core.problem.network import Network
from lcg_solvers.bounds.ceilings import derive, needs_in, violated
from lcg_solvers.bounds.floors import TOLERANCE, WORK_PER_SET, Floats, Floors, NeedSets, descent, new_floors

SET_COST = 1e-5  # Each g(S) costs this much beside β, so that only the sets that must be above their floors are.
STEP_COST = 1e-5  # Each step gives away this much of a dimension, so that of equally strong proofs a short one wins.
PIVOTS_PER_SLICE = 300  # A run of the simplex method cannot be interrupted, so it is kept short.
MOST_SLICES = 60  # A run that takes longer is given up, because restarting it so often can make it cycle.
MOST_CUTS = 600  # Adding more inequalities at once makes the programme larger, and no sooner done.
FEW_CUTS = 50  # With fewer than these left, the programme needs new sets more than new inequalities.
LARGEST_WEIGHT = 10_000  # A proof with larger weights is for no one to read, and its rounding is in doubt.

# These are the nominal costs of each row in a pivot, of adding a row, and of looking at a pair of sets.
WORK_PER_PIVOT_ROW, WORK_PER_NEW_ROW, WORK_PER_PAIR = 20, 15_000, 40


class _Merge(NamedTuple):
    first: int
    second: int


class _Descent(NamedTuple):
    """The `needs` decode in turn, starting from the set `top`. What is left holds the set `bottom`."""

    top: int
    needs: tuple[int, ...]
    bottom: int


class Programme:
    """This is the programme of a network of at most `floors.MOST_MESSAGES`. Its generators yield the work they did."""

    def __init__(self, network: Network) -> None:
        self._network, self._needs, self._everything = network, NeedSets.of(network), 2**network.messages - 1
        self._highs, self._values = new_highs(presolve="off"), np.zeros(1)
        self._columns: dict[int, int] = {self._everything: 0}
        self._rows: dict[_Merge | _Descent, None] = {}
        self._heard, self._gains = self._needs.heard.tolist(), self._needs.gain.tolist()
        self._opened: set[int] = set()

    @property
    def beta(self) -> float:
        """Return the dimensions for each stream that the last solution proves necessary."""
        return float(self._values[0])

    @property
    def sets(self) -> int:
        return len(self._columns)

    def derive(self, beta: float, most: int, penalty: float) -> int:
        """Add the steps that `ceilings.derive` takes with these arguments, and return the work."""
        floors, before = new_floors(self._needs), len(self._rows)
        self._support(floors, self._everything)
        for members, first, second in (rows := derive(floors, beta, most, penalty)).tolist():
            if second < 0:
                self._add(_Descent(first, (-1 - second,), members))
                self._support(floors, members)
            else:
                self._merge(floors, first, second)
        return self._work(floors, len(rows), before)

    def solving(self) -> Generator[int, None, bool]:
        """Solve the programme as it stands, and say whether that succeeded."""
        highs = self._highs
        if new := self.sets - highs.getNumCol():
            highs.addVars(new, np.zeros(new), np.full(new, np.inf))
            self._set_costs(highs, SET_COST)
        rows = list(self._rows)[highs.getNumRow() :]
        add_rows(highs, [self._terms(row) for row in rows], [self._gain(row) for row in rows])
        if solved := (yield from _running(highs)):
            self._values = np.array(highs.getSolution().col_value)
        return solved

    def grow(self) -> int:
        """Add inequalities that the last solution breaks, and return the work. That is 0 if there is nothing to add."""
        floors, before = new_floors(self._needs, self.sets), len(self._rows)
        sets = np.array(list(self._columns))
        order = np.argsort(np.bitwise_count(sets), kind="stable")
        cuts = sorted(violated(floors, sets[order], self._values[order]))[:MOST_CUTS]
        for _, first, second in cuts:
            self._merge(floors, first, second)
        if len(cuts) < FEW_CUTS:
            self._open(sets.tolist(), self._values)
        return self._work(floors, len(sets), before) if len(self._rows) > before else 0

    def proving(self) -> Generator[int, None, list[Step]]:
        """Return a short proof of `beta`, or no steps if the weights do not come out as small integers."""
        highs, rows = new_highs(presolve="off"), list(self._rows)
        highs.passModel(self._highs.getLp())
        self._set_costs(highs, 0)
        gains = np.array([self._gain(row) - STEP_COST * max(1, self._gain(row)) for row in rows])
        highs.changeRowsBounds(len(rows), np.arange(len(rows), dtype=np.int32), gains, np.full(len(rows), np.inf))
        highs.setBasis(self._highs.getBasis())
        if not (yield from _running(highs)):
            return []
        duals = zip(rows, highs.getSolution().row_dual, strict=True)
        shares = {row: Fraction(dual).limit_denominator(LARGEST_WEIGHT) for row, dual in duals if dual > TOLERANCE}
        if (scale := lcm(*(share.denominator for share in shares.values()))) > LARGEST_WEIGHT:
            return []
        return [step for row, share in shares.items() for step in self._steps(row, int(share * scale))]

    def _open(self, sets: list[int], values: Floats) -> None:
        """Add what each receiver hears of each set, where that limits it to less than its messages could take."""
        for members, value in zip(sets, values.tolist(), strict=True):
            if members not in self._opened:
                self._opened.add(members)
                for k in needs_in(self._needs, members).tolist():
                    left = members & self._heard[k]
                    if (
                        left.bit_count() > 1
                        and self._needs.heaviest * left.bit_count() > value - self._gains[k] + TOLERANCE
                    ):
                        self._add(_Descent(members, (k,), left))

    def _merge(self, floors: Floors, first: int, second: int) -> None:
        if first != second:
            self._add(_Merge(min(first, second), max(first, second)))
            self._support(floors, first & second)
        self._support(floors, first | second)

    def _support(self, floors: Floors, members: int) -> None:
        """Add the row that holds a set up to its floor."""
        needs, bottom = descent(floors, members)
        if bottom != members:
            self._add(_Descent(members, tuple(needs.tolist()), bottom))

    def _add(self, row: _Merge | _Descent) -> None:
        self._rows[row] = None
        for members in _coefficients(row):
            if members not in self._columns:
                self._columns[members] = len(self._columns)
                self._rows[_Descent(self._everything, (), members)] = None

    def _gain(self, row: _Merge | _Descent) -> int:
        return 0 if isinstance(row, _Merge) else sum(self._gains[k] for k in row.needs)

    def _terms(self, row: _Merge | _Descent) -> dict[int, float]:
        return {self._columns[members]: sign for members, sign in _coefficients(row).items()}

    def _set_costs(self, highs: Any, set_cost: float) -> None:
        costs = np.append(1, np.full(self.sets - 1, set_cost))
        highs.changeColsCost(self.sets, np.arange(self.sets, dtype=np.int32), costs)

    def _work(self, floors: Floors, sets: int, rows_before: int) -> int:
        new_rows = len(self._rows) - rows_before
        return int(floors.counters[1]) * WORK_PER_SET + sets**2 // 2 * WORK_PER_PAIR + new_rows * WORK_PER_NEW_ROW

    def _steps(self, row: _Merge | _Descent, weight: int) -> Iterator[Step]:
        if isinstance(row, _Merge):
            yield Step("merge", weight, _messages(row.first), _messages(row.second))
            return
        members = row.top
        wanted, receivers, _, _ = self._network.needs
        for k in row.needs:
            v = int(wanted[need := self._needs.place[k]])
            yield Step(
                "decode", weight, frozenset([v]), _messages(members), None if need == v else int(receivers[need])
            )
            members &= self._heard[k]
        yield Step("subset", weight, _messages(row.bottom), _messages(members))


def _running(highs: Any) -> Generator[int, None, bool]:
    """Run the simplex method a slice at a time, and say whether it ends at an optimum."""
    highs.setOptionValue("simplex_iteration_limit", PIVOTS_PER_SLICE)
    for _ in range(MOST_SLICES):
        highs.run()
        yield (20 + highs.getInfo().simplex_iteration_count) * highs.getNumRow() * WORK_PER_PIVOT_ROW
        if (status := highs.getModelStatus().name) != "kIterationLimit":
            return bool(status == "kOptimal")
    return False


def _coefficients(row: _Merge | _Descent) -> dict[int, float]:
    if isinstance(row, _Merge):
        signs = {row.first: 1.0, row.second: 1.0, row.first | row.second: -1.0, row.first & row.second: -1.0}
    else:
        signs = {row.top: 1.0, row.bottom: -1.0}
    signs.pop(0, None)
    return signs


def _messages(members: int) -> Messages:
    return frozenset(v for v in range(members.bit_length()) if members >> v & 1)
