"""The linear programme that shares time between blocks. Its duals are the prices by which new blocks are judged."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lcg_core.algebra.highs import new_highs
from lcg_core.problem.propagation import Floats
from lcg_planning.search.goal import Goal

# A logarithm is followed by chords. They end at the expected rate times e to these powers, and to their negatives.
CHORD_ENDS = np.array([0.01, 0.03, 0.06, 0.1, 0.15, 0.21, 0.3, 0.4, 0.55, 0.75, 1, 1.4, 2, 3, 5, 9])
LEAST_EXPECTED = 1e-3  # No client's row is scaled for less than this share of the mean rate.
PRIMAL_SIMPLEX = 4  # After new columns the last solution is still feasible, so this method can go on from it.


class Solution(NamedTuple):
    shares: Floats
    prices: Floats  # For each client, what one more unit of rate would add
    time_prices: Floats  # For each budget, what one more unit of time would add


class Programme:
    """A programme has a row for each client, and one for each budget of time. By default there is one budget, of 1.

    For `min` it finds the least time that carries the traffic. `expected` are rates near the best, which set its scale.
    """

    def __init__(self, goal: Goal, expected: Floats, budgets: Floats | None = None) -> None:
        self._clients, self._highs = len(expected), new_highs(presolve="off")
        self._shortest, budgets = goal.objective == "min", np.ones(1) if budgets is None else budgets
        if self._shortest:
            self._units = (demands := goal.demands(len(expected))) * (
                goal.value(expected) or (expected / demands).mean()
            )
        else:
            self._units = np.maximum(expected, LEAST_EXPECTED * expected.mean())
        least = np.concatenate([np.full(self._clients, float(self._shortest)), -budgets * (not self._shortest)])
        nothing = np.empty(0, np.int32)
        self._highs.addRows(len(least), least, np.full(len(least), np.inf), 0, nothing, nothing, np.empty(0))
        if self._shortest:
            self._add(np.concatenate([np.zeros(self._clients), budgets])[:, None], np.ones(1))
        else:
            self._add_utility(goal)
        self._own = self._highs.getNumCol()

    def add(self, rates: Any, uses: Any = None) -> None:
        """Add blocks, with a column of `rates` for each. `uses` has a 1 in the rows of the budgets that it draws on."""
        if isinstance(rates, np.ndarray):
            self._add(np.vstack([rates / self._units[:, None], -np.ones(rates.shape[1]) if uses is None else -uses]))
        else:
            self._add(sparse.vstack([sparse.diags_array(1 / self._units) @ rates, -uses]))

    def solve(self, seconds: float) -> Solution | None:
        """Return None if that takes more than `seconds`."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + seconds)
        self._highs.run()
        if self._highs.getModelStatus().name != "kOptimal":
            return None
        self._highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        solution = self._highs.getSolution()
        values, duals = np.maximum(solution.col_value, 0), np.maximum(solution.row_dual, 0)
        shares = values[self._own :] / (values[0] if self._shortest else 1)
        return Solution(shares, duals[: self._clients] / self._units, duals[self._clients :])

    def _add_utility(self, goal: Goal) -> None:
        """Each column is a stretch of one client's rate, and gains the slope that the objective has there."""
        caps = np.full(self._clients, np.inf) if goal.traffic is None else goal.traffic / self._units
        if goal.objective == "sum":
            slopes, lengths = self._units[:, None], caps[:, None]
        else:
            logs = np.concatenate([-CHORD_ENDS[::-1], [0], CHORD_ENDS])
            chords = np.diff(logs) / np.diff(ends := np.exp(logs))
            slopes = np.tile([10 / ends[0], *chords, 1 / ends[-1]], (self._clients, 1))
            lengths = np.diff(np.minimum([0, *ends, np.inf], caps[:, None]))
        clients = np.arange(self._clients).repeat(slopes.shape[1])
        taken = sparse.coo_array((-np.ones(len(clients)), (clients, np.arange(len(clients)))))
        self._add(taken, -slopes.ravel(), lengths.ravel())

    def _add(self, columns: Any, costs: Floats | None = None, most: Floats | None = None) -> None:
        columns = sparse.csc_array(columns)
        zeros = np.zeros(count := columns.shape[1])
        limits = zeros if costs is None else costs, zeros, np.full(count, np.inf) if most is None else most
        entries = columns.indptr[:-1].astype(np.int32), columns.indices.astype(np.int32), columns.data
        self._highs.addCols(count, *limits, columns.nnz, *entries)
