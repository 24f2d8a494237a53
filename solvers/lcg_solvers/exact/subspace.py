"""State rank reduction as clauses, over a stated set of vectors.

Precoders and receive filters have entries −1, 0 and 1, and an acyclic set takes the unit vectors. A
receiver decodes when its filter nulls each vector that it hears, but not its own. Exhausting this set
proves nothing about other vectors.
"""

from itertools import product

from lcg_core.problem.network import Network
from lcg_solvers.exact.formula import Clauses, Formula, Variables

Signs = list[list[int]]  # For each entry, the variables "it is 1" and "it is −1"


def subspace_formula(network: Network, dimensions: int, acyclic: list[int]) -> Formula:
    variables = Variables()
    vectors, filters = variables.block(2, network.messages, dimensions, 2)

    def clauses() -> Clauses:
        for axis, v in enumerate(acyclic[:dimensions]):
            for i, (plus, minus) in enumerate(vectors[v].tolist()):
                yield from ([plus if i == axis else -plus], [-minus])
        for v in range(network.messages):
            own, receive = vectors[v].tolist(), filters[v].tolist()
            yield from ([-plus, -minus] for plus, minus in own + receive)
            yield from _inner_product(receive, own, variables, zero=False)
            for heard in vectors[network.heard.row(v)].tolist():
                yield from _inner_product(receive, heard, variables, zero=True)

    return Formula(variables, clauses(), lambda truth: truth[vectors] @ (1, -1))


def _inner_product(left: Signs, right: Signs, variables: Variables, zero: bool) -> Clauses:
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
        reached = dict(zip(viable, variables.block(len(viable)).tolist(), strict=True))
        for (total, denied), (step, unless) in product(sums.items(), ((1, [-up]), (-1, [-down]), (0, [up, down]))):
            yield denied + unless + ([reached[total + step]] if total + step in reached else [])
        sums = {total: [-variable] for total, variable in reached.items()}
