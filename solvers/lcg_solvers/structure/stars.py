"""Find the star that bounds the DoF best: a wanted message, and N or more that its receiver of N antennas hears."""

import numpy as np

from lcg_core.answers.bound import Bound
from lcg_core.problem.network import Network

MOST_RECEIVERS = 300  # Only those that hear the most are tried.


def best_star(network: Network, antennas: int) -> Bound | None:
    """All of a star's messages have different sources, so it takes the heaviest message of each."""
    wanted, _, heard, _ = network.needs
    weights, sources, best = network.weight_of, network.source_of, None
    for need in np.argsort(-heard.degrees(), kind="stable")[:MOST_RECEIVERS]:
        others = heard.row(need)[sources[heard.row(need)] != sources[wanted[need]]]
        others = others[np.argsort(-weights[others], kind="stable")]
        others = others[np.sort(np.unique(sources[others], return_index=True)[1])]
        sizes = np.arange(antennas, len(others) + 1)
        needed = (sizes - antennas + 1) * weights[wanted[need]] + weights[others].cumsum()[sizes - 1]
        if needed.any():
            star = Bound.star(
                network, [int(wanted[need]), *others[: sizes[(needed / sizes).argmax()]].tolist()], antennas
            )
            best = star if best is None or star.dof < best.dof else best
    return best
