"""Turn a request's options into the question that the solvers answer."""

from lcg.solving.options import Options
from lcg_solvers.state import Kind, Question

KINDS = {"tdma": Kind.ORTHOGONAL, "osia": Kind.ONE_TO_ONE, "ovia": Kind.ONE_TO_ONE}
SCALAR = ("tdma", "osia", "ssia")


def question_of(options: Options) -> Question:
    kind = KINDS.get(options.scheme, Kind.ONE_TO_ONE if options.colors else Kind.SUBSPACE)
    return Question(
        kind, 1 if options.scheme in SCALAR else options.streams, options.colors, options.dimensions, options.antennas
    )
