"""State rank reduction as clauses, over a stated set of vectors.

Precoders and receive filters have entries −1, 0 and 1, and an acyclic set takes the unit vectors. A
receiver decodes when its filter nulls each vector that it hears, but not its own. Exhausting this set
proves nothing about other vectors, but over GF(2) and GF(3) there are no others.
"""

from functools import partial
from itertools import product

import numpy as np

from lcg_core.problem.network import Network
from lcg_solvers.exact.formula import Clauses, Formula, Variables

Signs = list[list[int]]  # For each entry, the variables "it is 1" and "it is −1"
COVERED_FIELDS = (2, 3)  # The model has every vector of these.


def subspace_formula(network: Network, dimensions: int, acyclic: list[int]) -> Formula:
    variables = Variables()
    (wanted, _, interference, _), field = network.needs, network.field
    vectors, filters = variables.block(network.messages, dimensions, 2), variables.block(len(wanted), dimensions, 2)
    inner_product = _parity if field == 2 else partial(_inner_product, field=field)

    def clauses() -> Clauses:
        for axis, v in enumerate(acyclic[:dimensions]):
            for i, (plus, minus) in enumerate(vectors[v].tolist()):
                yield from ([plus if i == axis else -plus], [-minus])
        for plus, minus in np.concatenate([vectors, filters]).reshape(-1, 2).tolist():
            yield [-minus] if field == 2 else [-plus, -minus]
        for need, receive in enumerate(filters.tolist()):
            yield from inner_product(receive, vectors[wanted[need]].tolist(), variables, zero=False)
            for heard in vectors[interference.row(need)].tolist():
                yield from inner_product(receive, heard, variables, zero=True)

    return Formula(variables, clauses(), lambda truth: truth[vectors] @ (1, -1))


def _parity(left: Signs, right: Signs, variables: Variables, zero: bool) -> Clauses:
    """State that an inner product over GF(2) is 0, or else 1. Each partial sum is one variable."""
    total, *sums = variables.block(len(left) + 1).tolist()
    yield [-total]
    for (a, _), (b, _), after in zip(left, right, sums, strict=True):
        yield from ([-a, -b, total, after], [-a, -b, -total, -after])
        yield from ([factor, sign * total, -sign * after] for factor in (a, b) for sign in (1, -1))
        total = after
    yield [-total if zero else total]


def _inner_product(left: Signs, right: Signs, variables: Variables, zero: bool, field: int | None) -> Clauses:
    """State that an inner product is zero, or else positive, as a filter's sign is free. Partial sums are one-hot."""
    size = len(left)
    sums: dict[int, list[int]] = {0: []}  # Each partial sum, with the literals that deny it
    for i, ((a_plus, a_minus), (b_plus, b_minus)) in enumerate(zip(left, right, strict=True)):
        up, down = variables.block(2).tolist()
        yield from ([-a_plus, -b_plus, up], [-a_minus, -b_minus, up])
        yield from ([-a_plus, -b_minus, down], [-a_minus, -b_plus, down])
        yield from ([-up, a_plus, b_minus], [-up, a_minus, b_plus], [-up, a_plus, a_minus])
        yield from ([-down, a_plus, b_plus], [-down, a_minus, b_minus], [-down, a_plus, a_minus])
        rest = size - 1 - i
        viable = [s for s in range(-i - 1, i + 2) if (abs(s) <= rest if zero else s + rest > 0)]
        if field and field <= size:  # Sums can then wrap around.
            viable = list(range(field) if rest else [0] if zero else range(1, field))
        reached = dict(zip(viable, variables.block(len(viable)).tolist(), strict=True))
        for (total, denied), (step, unless) in product(sums.items(), ((1, [-up]), (-1, [-down]), (0, [up, down]))):
            after = (total + step) % field if field and field <= size else total + step
            yield denied + unless + ([reached[after]] if after in reached else [])
        sums = {total: [-variable] for total, variable in reached.items()}
