"""A formula is a Boolean model, which CaDiCaL or Gurobi decides a slice at a time."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from enum import Enum
from itertools import chain, islice
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcg_core.errors import InputError
from lcg_core.problem.network import Ints
from lcg_solvers.context import SolverName

Clauses = Iterator[list[int]]
Truth = NDArray[np.bool_]

# A slice cannot be cut short, so these sizes decide how soon a time limit or Ctrl-C takes effect.
CLAUSES_PER_SLICE = 10_000
CONFLICTS_PER_SLICE = 300  # A large model gets fewer, because each takes longer there.
GUROBI_WORK_UNITS_PER_SLICE = 0.05
NO_LONG_PHASES = {"inprocessing": 0, "walk": 0}  # In a large model these outlast a slice, by up to seconds.


class Verdict(Enum):
    IMPOSSIBLE = "impossible"
    UNDECIDED = "undecided"


class GurobiRefusedError(InputError):
    """Gurobi is not installed, or its licence does not take the model."""


class Variables:
    """This hands out the variables 1, 2, 3 … in blocks."""

    def __init__(self) -> None:
        self.count = 0

    def block(self, *shape: int) -> Ints:
        self.count += prod(shape)
        return np.arange(self.count - prod(shape) + 1, self.count + 1).reshape(shape)


@dataclass(frozen=True)
class Formula:
    """A formula's `clauses` are made as they are loaded. `read` turns the truth of each variable into an assignment."""

    variables: Variables
    clauses: Clauses
    read: Callable[[Truth], Ints]


def at_most(limit: int, literals: list[int], variables: Variables) -> Clauses:
    """State that at most `limit` literals hold, by Sinz's sequential counter.

    `reached[i][j]` says that more than `j` of the first `i + 1` hold.
    """
    if limit >= len(literals):
        return
    reached = variables.block(len(literals), limit + 1).tolist()
    for i, literal in enumerate(literals):
        yield [-literal, reached[i][0]]
        for j in range(min(i, limit + 1)):
            yield [-reached[i - 1][j], reached[i][j]]
            if j < limit:
                yield [-literal, -reached[i - 1][j], reached[i][j + 1]]
    yield [-reached[-1][limit]]


def deciding(formula: Formula, solver: SolverName = "cadical") -> Iterator[Ints | Verdict]:
    """Yield UNDECIDED after each short slice of work, and at last an assignment or IMPOSSIBLE."""
    return (_gurobi if solver == "gurobi" else _cadical)(formula)


def decide(formula: Formula, solver: SolverName = "cadical", slices: int | None = None) -> Ints | Verdict:
    *_, last = islice(deciding(formula, solver), slices)
    return last


def _cadical(formula: Formula) -> Iterator[Ints | Verdict]:
    from pysat.solvers import Cadical153

    with Cadical153() as solver:
        if len(first := list(islice(formula.clauses, CLAUSES_PER_SLICE))) == CLAUSES_PER_SLICE:
            solver.configure(NO_LONG_PHASES)
        yield from _loading(chain(first, formula.clauses), solver.add_clause)
        first.clear()
        while True:
            solver.conf_budget(min(CONFLICTS_PER_SLICE, 20 + 20_000_000 // (solver.nof_clauses() + 1)))
            if (satisfiable := _off_main_thread(solver.solve_limited)) is not None:
                break
            yield Verdict.UNDECIDED
        model = np.array(solver.get_model() or [], dtype=np.int64)
    truth = np.zeros(formula.variables.count + 1, dtype=bool)
    truth[model[model > 0]] = True
    yield formula.read(truth) if satisfiable else Verdict.IMPOSSIBLE


def _gurobi(formula: Formula) -> Iterator[Ints | Verdict]:
    """Decide a formula with Gurobi, where a clause is the constraint that its literals add up to at least one."""
    try:
        import gurobipy
    except ImportError:
        raise GurobiRefusedError("Gurobi is not installed: install gurobipy, or use cadical") from None
    try:
        # Parameters given before the environment starts keep the licence banner off stdout.
        with gurobipy.Env(params={"OutputFlag": 0, "Threads": 1}) as env, gurobipy.Model(env=env) as model:
            xs: list[Any] = [None]

            def add(clause: list[int]) -> None:
                xs.extend(model.addVar(vtype="B") for _ in range(formula.variables.count + 1 - len(xs)))
                terms = gurobipy.LinExpr([(1 if k > 0 else -1, xs[abs(k)]) for k in clause])
                model.addLConstr(terms, ">", 1 - sum(k < 0 for k in clause))

            yield from _loading(formula.clauses, add)
            model.Params.WorkLimit, reached = GUROBI_WORK_UNITS_PER_SLICE, (0.0, 0.0)
            while True:
                _off_main_thread(model.optimize)
                if model.SolCount or model.Status == gurobipy.GRB.INFEASIBLE:
                    break
                if (progress := (model.NodeCount, model.IterCount)) <= reached:  # A step that was cut off begins again.
                    model.Params.WorkLimit *= 2
                reached = progress
                yield Verdict.UNDECIDED
            truth = np.array([0, *model.getAttr("X", xs[1:])]) > 0.5 if model.SolCount else None
    except gurobipy.GurobiError as error:
        too_large = error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED  # Off the main thread, it has no message.
        cause = "it is too large for this licence" if too_large else error.message or f"error {error.errno}"
        raise GurobiRefusedError(f"Gurobi refused the model: {cause}") from None
    yield Verdict.IMPOSSIBLE if truth is None else formula.read(truth)


def _off_main_thread(solve: Callable[[], Any]) -> Any:
    """Run one slice of a solver on another thread, so that Ctrl-C reaches our own handler.

    On the main thread both solvers take the signal for themselves. PySAT then raises, which would lose the best scheme
    so far. Gurobi prints a notice on stdout and returns as if its slice were over. For the few milliseconds in which
    it checks its licence, it takes the signal on any thread.
    """
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(solve).result()


def _loading(clauses: Iterable[list[int]], add: Callable[[list[int]], object]) -> Iterator[Verdict]:
    """Load the clauses one at a time, because clauses that are kept make work for Python's collector."""
    for count, clause in enumerate(clauses, 1):
        add(clause)
        if count % CLAUSES_PER_SLICE == 0:
            yield Verdict.UNDECIDED
