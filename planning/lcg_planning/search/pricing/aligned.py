"""Propose aligned blocks for given weights.

Tuning alone does not find an alignment. So a proposal cuts the gains at a random level, and asks the subspace search
that `solve` uses for a scheme on as many of the favoured links as fit. Its vectors are then tuned to all the gains.
A source has one link in a block, so that it keeps to its power if that link does.
"""

import numpy as np
from numpy.random import Generator

from lcg_core.problem.network import Ints, Network
from lcg_core.problem.propagation import Floats
from lcg_core.runtime.clock import Clock
from lcg_planning.search.medium import Column, Medium
from lcg_planning.search.pricing.tuning import tune
from lcg_solvers.search.subspace import SubspaceSearch

# A proposal has one of these numbers of streams and dimensions. Most of the gain comes from the first two kinds.
SHAPES = ((1, 2),) * 5 + ((1, 3),) * 4 + ((1, 4), (1, 4), (2, 5), (1, 5), (2, 7))
CUT_SHARES = (0.15, 0.65)  # A gain counts from a share of its destination's SNR in dB, which is drawn from this range.
ORDER_SPREAD = 0.5  # Links are offered by their worth, times log-normal noise of this deviation. 0.15 to 0.8 do alike.
SEARCH_WORK = 30_000  # The search gets so much work for each dimension, about 30 µs. More finds no better plans.
TUNING_STEPS = 100  # Three times as many cost more proposals than they are worth, as blocks in use are tuned again.
LEAST_SNR = 0.05  # A stream that arrives weaker than this, against the noise, is dropped.
LEAST_NATS = (
    0.5  # A stream is added only if it is worth this much to a link of mean weight. Weaker ones cost more time.
)


def propose(medium: Medium, weights: Floats, rng: Generator, clock: Clock) -> Column:
    """Return a new aligned block that is good for these weights."""
    streams, dimensions = SHAPES[rng.integers(len(SHAPES))]
    reaches = medium.cross[medium.source] > np.maximum(medium.direct, 1) ** rng.uniform(*CUT_SHARES)
    np.fill_diagonal(reaches, True)  # The streams of one link hear each other.
    order = np.argsort(-weights * np.log1p(medium.direct) * rng.lognormal(0, ORDER_SPREAD, medium.links))
    offered = order[np.sort(np.unique(medium.source[order], return_index=True)[1])]
    owners, vectors = _scheme(reaches, offered.repeat(streams), dimensions, rng)
    return improve(medium, weights, aligned_block(medium, owners, _orthonormal(owners, vectors)), clock)


def improve(medium: Medium, weights: Floats, block: Column, clock: Clock) -> Column:
    """Tune an aligned block to the weights, and add streams for as long as they pay."""
    grown = block = _tuned(medium, weights, block)
    while clock.remaining and (larger := _with_another_stream(medium, weights, grown)):
        grown = larger
    return block if grown is block else _tuned(medium, weights, grown)


def aligned_block(medium: Medium, owners: Ints, vectors: Floats) -> Column:
    """Make the block that sends these streams."""
    links, rates = np.unique(owners), np.zeros(medium.links)
    roots = _covariance_roots(medium, owners, vectors, links)
    whole, others = np.log2(np.abs(roots.diagonal(axis1=2, axis2=3))).sum(axis=2)
    rates[links] = np.maximum(whole - others, 0) * 2 / vectors.shape[1]
    return Column(owners, vectors, rates)


def is_loud_enough(medium: Medium, block: Column) -> bool:
    """Say whether each link's loudest stream has the least power."""
    starts = np.unique(block.owners, return_index=True)[1]
    return bool(np.maximum.reduceat((block.vectors**2).sum(axis=1), starts).min() >= medium.least_power * (1 - 1e-9))


def _scheme(reaches: np.ndarray, offered: Ints, dimensions: int, rng: Generator) -> tuple[Ints, Floats]:
    """Take each offered stream with which the search still finds a scheme. Return their owners and vectors."""
    owners, vectors = offered[:1], np.eye(1, dimensions, dtype=np.int64)
    for link in offered[1:]:
        more = np.append(owners, link)
        network = Network.from_arcs(len(more), np.argwhere(reaches[more[:, None], more]))
        start = np.vstack([vectors, np.arange(dimensions) == rng.integers(dimensions)])
        if (found := SubspaceSearch(network, dimensions, rng, start).run(SEARCH_WORK * dimensions)) is not None:
            owners, vectors = more, found
    order = owners.argsort(kind="stable")
    return owners[order], vectors[order].astype(np.float64)


def _orthonormal(owners: Ints, vectors: Floats) -> Floats:
    units = vectors.copy()
    for s, owner in enumerate(owners):
        earlier = units[owners.searchsorted(owner) : s]
        units[s] -= earlier @ units[s] @ earlier
        units[s] /= np.linalg.norm(units[s])
    return units


def _tuned(medium: Medium, weights: Floats, block: Column) -> Column:
    """Return the block tuned, less the streams that tuning silenced. Past some 140 dB, rounding can make it worse."""
    links, owners = np.unique(block.owners, return_inverse=True)
    vectors = tune(medium.among(links), weights[links], owners, block.vectors, TUNING_STEPS)
    audible = (vectors**2).sum(axis=1) * medium.direct[block.owners] > LEAST_SNR
    if not (audible.any() and np.isfinite(vectors).all()):
        return block
    tuned = aligned_block(medium, block.owners[audible], vectors[audible])
    return tuned if weights @ tuned.rates > weights @ block.rates and is_loud_enough(medium, tuned) else block


def _with_another_stream(medium: Medium, weights: Floats, block: Column) -> Column | None:
    """Add the stream that raises the weighted sum most, or return None if none does.

    Each link offers the direction with the best ratio of its own gain to the others' loss, beside its present streams.
    """
    cross, direct, size = medium.cross[medium.source], medium.direct, block.dimensions
    inverse_roots = np.linalg.inv(_covariance_roots(medium, block.owners, block.vectors, np.arange(medium.links)))
    whole, others = inverse_roots @ inverse_roots.mT
    units = block.vectors / np.linalg.norm(block.vectors, axis=1, keepdims=True)
    free = np.tile(np.eye(size), (medium.links, 1, 1))
    np.subtract.at(free, block.owners, units[:, :, None] * units[:, None])
    gain = direct[:, None, None] * whole
    loss = np.tensordot(cross * weights, others - whole, 1) / weights[:, None, None]
    strengths, axes = np.linalg.eigh(free @ loss @ free)
    whitening = free @ axes / np.sqrt(np.maximum(strengths, 0) + 1)[:, None]
    directions = (whitening @ np.linalg.eigh(whitening.mT @ gain @ whitening)[1])[:, :, -1]
    directions = np.einsum("lab,lb->la", free, directions / (np.linalg.norm(directions, axis=1)[:, None] + 1e-300))
    outer = directions[:, :, None] * directions[:, None]
    own, cost = (np.maximum((outer * matrix).sum(axis=(1, 2)), 1e-100) for matrix in (gain, loss))
    streams = np.bincount(block.owners, minlength=medium.links)
    has_room = (streams < size) & (streams == np.bincount(medium.source, streams)[medium.source])
    power = np.clip(1 / cost - 1 / own, medium.least_power, 1) * has_room
    worth = weights * (np.log1p(power * own) - power * cost)
    if worth[link := worth.argmax()] < LEAST_NATS * weights.mean():
        return None
    place = block.owners.searchsorted(link)
    vectors = np.insert(block.vectors, place, np.sqrt(power[link]) * directions[link], axis=0)
    larger = aligned_block(medium, np.insert(block.owners, place, link), vectors)
    return larger if weights @ larger.rates > weights @ block.rates else None


def _covariance_roots(medium: Medium, owners: Ints, vectors: Floats, links: Ints) -> Floats:
    """Return triangles R, with RᵀR the covariance at each of `links`: first with its own streams, then without.

    They come from the amplitudes by QR, because a sum of powers would lose the noise at a high SNR.
    """
    size = vectors.shape[1]
    others = medium.cross[medium.source[owners][None], links[:, None]]
    gains = np.stack([others + (owners == links[:, None]) * medium.direct[links, None], others])
    noise = np.broadcast_to(np.eye(size), (2, len(links), size, size))
    return np.asarray(np.linalg.qr(np.concatenate([np.sqrt(gains)[..., None] * vectors, noise], axis=2), mode="r"))
