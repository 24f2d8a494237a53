"""Boolean models, and the solvers that decide them a slice at a time."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from enum import Enum
from itertools import chain, islice
from math import prod
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from lcg_core.errors import InputError
from lcg_core.network import Ints

SolverName = Literal["cadical", "gurobi"]
Clauses = Iterator[list[int]]
Truth = NDArray[np.bool_]

LOADED_AT_ONCE = 10_000
CONFLICTS_AT_ONCE = 300  # Fewer in a large model, where each takes longer
GUROBI_WORK_AT_ONCE = 0.05
NO_LONG_PHASES = {"inprocessing": 0, "walk": 0}  # In a large model these outlast a slice, by up to seconds.


class Verdict(Enum):
    IMPOSSIBLE = "impossible"
    UNDECIDED = "undecided"


class GurobiRefusedError(InputError):
    """Gurobi is not installed, or its licence does not take the model."""


class Variables:
    """Hands out variables 1, 2, 3 … in blocks."""

    def __init__(self) -> None:
        self.count = 0

    def block(self, *shape: int) -> Ints:
        self.count += prod(shape)
        return np.arange(self.count - prod(shape) + 1, self.count + 1).reshape(shape)


@dataclass(frozen=True)
class Formula:
    """`clauses` are made as they are loaded. `read` turns the truth of each variable into an assignment."""

    variables: Variables
    clauses: Clauses
    read: Callable[[Truth], Ints]


def at_most(limit: int, literals: list[int], variables: Variables) -> Clauses:
    """Sinz's sequential counter: `reached[i][j]` says that more than `j` of the first `i + 1` hold."""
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
    """Yields UNDECIDED after each short slice of work, and at last an assignment or IMPOSSIBLE."""
    return (_gurobi if solver == "gurobi" else _cadical)(formula)


def decide(formula: Formula, solver: SolverName = "cadical", slices: int | None = None) -> Ints | Verdict:
    *_, last = islice(deciding(formula, solver), slices)
    return last


def _cadical(formula: Formula) -> Iterator[Ints | Verdict]:
    from pysat.solvers import Cadical153

    with Cadical153() as solver:
        if len(first := list(islice(formula.clauses, LOADED_AT_ONCE))) == LOADED_AT_ONCE:
            solver.configure(NO_LONG_PHASES)
        yield from _loading(chain(first, formula.clauses), solver.add_clause)
        first.clear()
        while True:
            solver.conf_budget(min(CONFLICTS_AT_ONCE, 20 + 20_000_000 // (solver.nof_clauses() + 1)))
            # On the main thread PySAT takes Ctrl-C for itself and raises, which would lose the best so far.
            with ThreadPoolExecutor(1) as aside:
                satisfiable = aside.submit(solver.solve_limited).result()
            if satisfiable is not None:
                break
            yield Verdict.UNDECIDED
        model = np.array(solver.get_model() or [], dtype=np.int64)
    truth = np.zeros(formula.variables.count + 1, dtype=bool)
    truth[model[model > 0]] = True
    yield formula.read(truth) if satisfiable else Verdict.IMPOSSIBLE


def _gurobi(formula: Formula) -> Iterator[Ints | Verdict]:
    """A clause is the constraint that its literals add up to at least one."""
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
            model.Params.WorkLimit = GUROBI_WORK_AT_ONCE
            while True:
                model.optimize()
                if model.SolCount or model.Status == gurobipy.GRB.INFEASIBLE:
                    break
                yield Verdict.UNDECIDED
            truth = np.array([0, *model.getAttr("X", xs[1:])]) > 0.5 if model.SolCount else None
    except gurobipy.GurobiError as error:
        raise GurobiRefusedError(f"Gurobi refused the model: {error}") from None
    yield Verdict.IMPOSSIBLE if truth is None else formula.read(truth)


def _loading(clauses: Iterable[list[int]], add: Callable[[list[int]], object]) -> Iterator[Verdict]:
    """One at a time: clauses that are kept make work for Python's collector."""
    for count, clause in enumerate(clauses, 1):
        add(clause)
        if count % LOADED_AT_ONCE == 0:
            yield Verdict.UNDECIDED
