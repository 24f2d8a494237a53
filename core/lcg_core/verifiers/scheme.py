"""This is the exact check that every answer passes. It shares no code with any engine.

Each function returns what is wrong, in words, or None.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from hashlib import sha256

import numpy as np
from numpy.typing import ArrayLike

from lcg_core.problem.network import Ints, Network


def decoding_fault(
    network: Network, precoders: ArrayLike, receivers: Iterable[int] | None = None, antennas: int = 1
) -> str | None:
    """Check that each receiver v decodes: rank(V_v, V_heard) − rank(V_heard) = streams, over the rationals.

    `precoders` are integers of shape (messages, streams, dimensions). By default all receivers are checked.

    With several antennas a vector arrives as h ⊗ V, for a generic channel h from its source. The ranks are
    then exact at one pseudo-random h of 62 bits, which differs from the generic case with odds under 10⁻¹².
    """
    try:
        sent = np.asarray(precoders, dtype=np.int64)
    except ValueError:
        return "the messages do not all have the same number of vectors, of the same length"
    if len(sent) != network.messages:
        return f"there are precoders for {len(sent)} messages, and the network has {network.messages}"
    if sent.ndim != 3 or not sent.size:
        return "each message needs a list of vectors"
    if _on_separate_axes(network, sent):
        return None
    streams = sent.shape[1]
    vectors, numbers = _numbered(sent.reshape(-1, sent.shape[2]))
    if antennas > 1:
        vectors, numbers = _arrivals(network, sent, antennas), np.arange(len(numbers))
    owned, rank = numbers.reshape(-1, streams), _ranks(vectors)
    for v in range(network.messages) if receivers is None else receivers:
        noise = frozenset(owned[heard := network.heard.row(v)].ravel().tolist())
        if (clear := rank(noise.union(owned[v].tolist())) - rank(noise)) != streams:
            return (
                f"receiver {v} cannot decode: {clear} of its {streams} streams "
                f"stand clear of what it hears (messages {_some(heard.tolist())})"
            )
    return None


def coloring_fault(
    network: Network, precoders: Ints, colors: ArrayLike, orthogonal: bool, antennas: int = 1
) -> str | None:
    """Check that `colors` stand behind `precoders`, which decode.

    With one vector for each colour, decoding leaves no room for a clash, so the counts remain to check.
    """
    messages, streams, dimensions = precoders.shape
    try:
        held = np.asarray(colors, dtype=np.int64)
    except ValueError:
        held = np.empty(0, np.int64)
    if held.shape != (messages, streams):
        return "there is not one colour for each message and stream"
    names = np.array(sorted(set(held.ravel().tolist())))
    held, vector_of = names.searchsorted(held), np.empty((len(names), dimensions), np.int64)
    vector_of[held] = precoders
    if np.count_nonzero(differs := vector_of.take(held, axis=0) != precoders):
        return f"colour {names[held[differs.any(axis=2)][0]]} stands for two different vectors"
    if len(names) <= dimensions:
        return None
    if orthogonal:
        return f"orthogonal access has {len(names)} colours in {dimensions} time slots"
    if antennas > 1:  # A receiver can then tell more colours apart than there are dimensions.
        return None
    seen = np.zeros((messages, len(names)), dtype=bool)
    seen[np.arange(messages)[:, None], held] = True
    seen[network.arcs[:, 1:], held[network.arcs[:, 0]]] = True
    if (counts := seen.sum(axis=1)).max() > dimensions:
        return f"receiver {counts.argmax()} sees {counts.max()} colours in {dimensions} dimensions"
    return None


def acyclic_bound_fault(network: Network, messages: Sequence[int], dof: Fraction, antennas: int = 1) -> str | None:
    """Check that each of `messages` hears all the earlier ones, and so proves the bound `dof`."""
    if fault := membership_fault(network, messages):
        return fault
    size = len(messages)
    to_go = np.zeros(network.messages, np.int64)  # 0 outside the set
    for i, v in enumerate(messages):
        to_go[v] = size - i
    ends = to_go.take(network.arcs)
    if np.count_nonzero((ends[:, 0] > ends[:, 1]) * ends[:, 1]) < size * (size - 1) // 2:
        for i, v in enumerate(messages):
            if unheard := set(messages[:i]).difference(network.heard.row(v).tolist()):
                return f"the bound does not hold: receiver {v} does not hear message {min(unheard)}"
    if dof.numerator * size < dof.denominator * min(antennas, size):
        return f"the bound's messages prove {Fraction(min(antennas, size), size)}, not {dof}"
    return None


def membership_fault(network: Network, messages: Sequence[int]) -> str | None:
    if not messages or len(set(messages)) < len(messages):
        return "the bound names no message, or one twice"
    if min(messages) < 0 or max(messages) >= network.messages:
        return "the bound names a message that the network does not have"
    return None


def _ranks(vectors: Ints) -> Callable[[frozenset[int]], int]:
    """Return a function that ranks a set of numbered vectors. It counts those on an axis, and strikes out the axes."""
    from flint import fmpz_mat

    rows, used = vectors.tolist(), vectors != 0
    axis_of = {i: int(used[i].argmax()) for i in np.flatnonzero(used.sum(axis=1) == 1).tolist()}

    @cache
    def rank(chosen: frozenset[int]) -> int:
        axes = {axis_of[i] for i in chosen if i in axis_of}
        others = [j for j in range(vectors.shape[1]) if j not in axes]
        rest = [[rows[i][j] for j in others] for i in chosen if i not in axis_of]
        return len(axes) + (fmpz_mat(rest).rank() if rest and others else 0)

    return rank


def _arrivals(network: Network, sent: Ints, antennas: int) -> Ints:
    """Return each h ⊗ V in Python's integers. The channels follow from the scheme, so none can be made to fit them."""
    seed = int.from_bytes(sha256(sent.tobytes() + network.arcs.tobytes()).digest())
    channels = np.random.default_rng(seed).integers(1, 2**62, (network.source_of.max() + 1, antennas))
    products = channels[network.source_of].astype(object)[:, None, :, None] * sent.astype(object)[:, :, None]
    return products.reshape(-1, antennas * sent.shape[2])


def _on_separate_axes(network: Network, sent: Ints) -> bool:
    """Say whether each message lies on one axis that none that it hears shares, which quickly proves decoding."""
    messages, _, axes = sent.nonzero()
    if sent.shape[1] > 1 or len(messages) != len(sent) or np.count_nonzero(messages[1:] == messages[:-1]):
        return False
    ends = axes.take(network.arcs)
    return not np.count_nonzero(ends[:, 0] == ends[:, 1])


def _numbered(vectors: Ints) -> tuple[Ints, Ints]:
    """Return the distinct vectors, and the number of each given one among them."""
    whole_rows = np.ascontiguousarray(vectors).view(f"V{vectors.itemsize * vectors.shape[1]}").ravel()
    _, first, numbers = np.unique(whole_rows, return_index=True, return_inverse=True)
    return vectors[first], numbers


def _some(messages: list[int]) -> str:
    return ", ".join(map(str, messages[:12])) + (", …" if len(messages) > 12 else "") or "none"
