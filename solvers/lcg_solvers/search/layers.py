"""Build schemes of b streams in br + 1 dimensions, where r dimensions are just too few for one stream.

Each stream gets r dimensions of its own, and in them a *layer*: vectors with which all but a few receivers decode.
If no receiver fails in two layers, one spare dimension may mend them all. Every vector V_u of a layer takes an
entry x_u there. A receiver w that fails anywhere listens on the spare dimension, and must cancel it in every layer:
it needs a filter g_w with x_u = g_w·V_u for each u that it hears. In the layer where it fails, it also needs
x_w ≠ g_w·V_w. These conditions are linear, and the other receivers ignore the spare dimension.

Layers come from the scalar search, which is far quicker than a search on the split network.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from numpy.random import Generator

from lcg_core.network import Ints, Network
from lcg_solvers.search.subspace import colored_start
from lcg_solvers.search.ternary import TernarySearch

LOOKS_PER_TRY = 4  # Each look at the scalar search may give a layer, so a try has some new ones to pick from.
WORK_PER_LOOK = 80_000  # The search must move on between looks, or they would all see the same receivers fail.
TRIES_PER_RESTART = 150  # A fresh start brings layers that fail at other receivers.
LAYERS_PER_FAILING_SET = 3  # Layers that fail alike can differ in whether they can be mended, so a few are kept.
MOST_EXTRA_FAILING = 2  # Receivers more than in the best layer. Each one adds conditions on the spare dimension.
MOST_FAILING_RECEIVERS = 4  # The best layer counts as having at most this many, so that poor early ones are not kept.
UPHILL_PROBABILITY = 0.2  # A swap that makes one more receiver listen is sometimes taken, to leave a dead end.
LARGEST_ENTRY = 1000  # Null vectors with larger entries are dropped, so that sums of them stay far within 64 bits.
MOST_UNKNOWNS = 200  # A larger system takes too long for one try.

Receivers = frozenset[int]


@dataclass(eq=False)
class Layer:
    network: Network
    vectors: Ints
    failing: Receivers
    _spare: dict[Receivers, Ints | None] = field(default_factory=dict)

    def spare(self, listening: Receivers) -> Ints | None:
        """Return each message's entry in the spare dimension, or None if none will do for these receivers."""
        if listening not in self._spare:
            self._spare[listening] = _spare_entries(self, sorted(listening))
        return self._spare[listening]


Found = dict[int, dict[Receivers, deque[Layer]]]  # By how many receivers fail, and by which


def stacking(network: Network, dimensions: int, rng: Generator) -> Iterator[Ints | None]:
    """Yield after each try, for ever: precoders if they have one stream more than before, and otherwise None.

    If the `dimensions` turn out to be enough for one stream, it yields that scheme and ends.
    """
    found: Found = {}
    stack: list[Layer] = []
    for tries in count():
        if tries % TRIES_PER_RESTART == 0:
            search = TernarySearch(network, colored_start(network, dimensions, rng), rng)
        for _ in range(LOOKS_PER_TRY):
            if (vectors := search.run(WORK_PER_LOOK)) is not None:
                yield vectors[:, None]
                return
            if 0 < len(failing := search.failing) <= min([MOST_FAILING_RECEIVERS, *found]) + MOST_EXTRA_FAILING:
                layer = Layer(network, search.vectors, frozenset(failing.tolist()))
                found.setdefault(len(failing), {}).setdefault(
                    layer.failing, deque(maxlen=LAYERS_PER_FAILING_SET)
                ).append(layer)
        height = len(stack)
        stack = _with(stack, _pick(found, rng), rng) if found else stack
        yield _precoders(stack) if len(stack) > height else None


def _pick(found: Found, rng: Generator) -> Layer:
    """Pick a layer, mostly one with few failing receivers. A rare set of those is as likely as a common one."""
    sizes = sorted(found)
    sets = list(found[sizes[min(rng.geometric(0.6), len(sizes)) - 1]].values())
    alike = sets[rng.integers(len(sets))]
    return alike[rng.integers(len(alike))]


def _with(stack: list[Layer], layer: Layer, rng: Generator) -> list[Layer]:
    """Return the stack with the layer on top, or else in the place of another, or else as it was."""
    apart = [other for other in stack if not other.failing & layer.failing]
    if len(apart) == len(stack):
        if _mends([layer, *stack]):
            return [layer, *stack]
        if stack:
            del apart[rng.integers(len(apart))]
    if len(apart) < len(stack) - 1:
        return stack
    swapped = [layer, *apart]
    worse = len(_listening(swapped)) - len(_listening(stack))
    return swapped if rng.random() < UPHILL_PROBABILITY**worse and _mends(swapped) else stack


def _listening(stack: list[Layer]) -> Receivers:
    return frozenset().union(*(layer.failing for layer in stack))


def _mends(stack: list[Layer]) -> bool:
    listening = _listening(stack)
    if len(listening) * stack[0].vectors.shape[1] > MOST_UNKNOWNS:
        return False
    return all(layer.spare(listening) is not None for layer in stack)


def _precoders(stack: list[Layer]) -> Ints:
    (messages, dimensions), listening = stack[0].vectors.shape, _listening(stack)
    precoders = np.zeros((messages, len(stack), len(stack) * dimensions + 1), np.int64)
    for i, layer in enumerate(stack):
        precoders[:, i, i * dimensions : (i + 1) * dimensions] = layer.vectors
        precoders[:, i, -1] = layer.spare(listening)
    return precoders


def _spare_entries(layer: Layer, listening: list[int]) -> Ints | None:
    """Solve for a layer's entries in the spare dimension, or return None if there are none.

    The unknowns are the filters g_w, side by side. Two receivers that hear one message must agree on its entry.
    """
    vectors, heard = layer.vectors, layer.network.heard
    first: dict[int, int] = {}  # For each message that is heard, the first listener that hears it
    agreeing = [
        (u, i, first[u]) for i, w in enumerate(listening) for u in heard.row(w).tolist() if first.setdefault(u, i) != i
    ]
    differing = [(w, listening.index(w), first[w]) for w in layer.failing if w in first]

    def differences(triples: list[tuple[int, int, int]]) -> Ints:
        rows = np.zeros((len(triples), len(listening), vectors.shape[1]), np.int64)
        for row, (u, i, j) in zip(rows, triples, strict=True):
            row[i], row[j] = vectors[u], -vectors[u]
        return rows.reshape(len(rows), len(listening) * vectors.shape[1])

    if (solution := _null_except(differences(agreeing), differences(differing))) is None:
        return None
    entries, filters = np.zeros(len(vectors), np.int64), solution.reshape(len(listening), -1)
    for w in layer.failing:
        entries[w] = filters[listening.index(w)] @ vectors[w] + 1
    entries[list(first)] = (filters[list(first.values())] * vectors[list(first)]).sum(axis=1)
    return entries


def _null_except(nulled: Ints, spared: Ints) -> Ints | None:
    """Find a small integer vector that is orthogonal to every row of `nulled`, and to no row of `spared`."""
    from flint import fmpz_mat

    vector = np.zeros(nulled.shape[1], np.int64)
    if not len(spared):
        return vector
    columns, size = fmpz_mat(*nulled.shape, nulled.ravel().tolist()).nullspace()
    exact = np.array(columns.tolist(), dtype=object)[:, :size].astype(float)
    basis = exact[:, abs(exact).max(axis=0) <= LARGEST_ENTRY].astype(np.int64)
    for i, responses in enumerate(spared @ basis):
        if not responses.any():
            return None
        step = basis[:, responses.nonzero()[0][0]]
        while not (spared[: i + 1] @ vector).all():  # Each row rules out at most one multiple of the step.
            vector += step
    return vector
