"""Seeded data sets of the paper's families."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from lcg_core.errors import InputError
from lcg_core.families import Family
from lcg_core.problem.network import Network
from lcg_solvers.exact.chromatic import EVERY, Labeller, chromatic_number

DRAWS_WITHOUT_A_MATCH = 50_000  # After so many in a row, the family is taken never to have the χ that is asked for.


def draws(
    family: Family,
    seed: int,
    label: bool = False,
    chromatic: int | None = None,
    solver: Labeller = "open",
    most: float = math.inf,
) -> Iterator[tuple[int, Network, int | None]]:
    """Make up to `most` draws, and yield each one's number, its network, and its χ if that is asked for.

    A network depends on the seed and its number alone, so a filtered set is a subset of the full one.
    """
    among, number, last_match = range(chromatic, chromatic + 1) if chromatic else EVERY, 0, 0
    while number < most:
        network = family.draw(np.random.default_rng([seed, number, 0xDA7A]))
        found = chromatic_number(network, solver, among) if label or chromatic else None
        if found or not chromatic:
            yield number, network, found
            last_match = number
        elif number - last_match > DRAWS_WITHOUT_A_MATCH:
            raise InputError(f"none of {DRAWS_WITHOUT_A_MATCH:,} networks in a row has chromatic number {chromatic}")
        number += 1


def sample(
    family: Family, count: int, seed: int, chromatic: int | None = None, most: float = math.inf
) -> list[Network]:
    """Return the networks of the first `count` draws that are kept. Training and validation never use these seeds."""
    return [network for _, network, _ in islice(draws(family, seed, chromatic=chromatic, most=most), count)]


def as_request(family: Family, seed: int, number: int, network: Network, chromatic: int | None) -> dict[str, Any]:
    meta = {**family.model_dump(), "seed": seed, "draw": number} | ({"chromatic": chromatic} if chromatic else {})
    name = f"{family.family}-{family.size}/{seed}/{number}"
    return {"name": name, **network.to_dict(side_information=family.family in ("index", "caching")), "meta": meta}
