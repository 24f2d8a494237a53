"""Make integer precoders fit to send.

Alignment is a matter of spans. So each message may change its own basis, and one invertible map may act
on every vector. Both are used here to turn each message as far as possible from its interference.
"""

from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from lcg_core.algebra.blocks import diagonal_blocks
from lcg_core.problem.network import Ints, Network
from lcg_core.problem.propagation import Floats

MOST_RECEIVERS = 400  # Only the worst so many steer the map, which keeps a large network to about a second.
ROUNDS = 60  # L-BFGS takes at most so many steps on the map, which bounds the time of an export.
MOST_SEARCHED_DIMENSIONS = 40  # A step on the map takes their cube for each receiver, so a longer code is only spread.
TOLERANCE = 1e-9  # Among unit vectors, a singular value under this is rounding.


def unit_precoders(precoders: Ints | Floats) -> Floats:
    """Turn the shape (messages, streams, dimensions) into (messages, dimensions, streams), with orthonormal columns."""
    basis, triangle = np.linalg.qr(np.swapaxes(precoders, 1, 2).astype(np.float64))
    return basis * np.sign(np.diagonal(triangle, axis1=1, axis2=2))[:, None] + 0.0


def conditioned_precoders(network: Network, precoders: Ints, antennas: int = 1) -> Floats:
    """Return `unit_precoders` after the best of three maps: none, an even spread, and a search from there."""
    plain = unit_precoders(precoders)
    if (np.count_nonzero(precoders, axis=2) == 1).all():
        return plain
    spread = np.zeros_like(plain)
    for messages, axes in diagonal_blocks(np.abs(precoders).max(axis=1)):
        own = plain[np.ix_(messages, axes)]
        spread[np.ix_(messages, axes)] = _mapped(own, _spreading(own))
    if antennas > 1:  # What a receiver can null then depends on the channel.
        return spread
    candidates = [plain, spread]
    if plain.shape[1] <= MOST_SEARCHED_DIMENSIONS:
        candidates.append(_mapped(spread, _separating(network, spread)))
    return max(candidates, key=lambda candidate: clearance(network, candidate).min())


def clearance(network: Network, precoders: Floats) -> Floats:
    """Return for each receiver the geometric mean of the power that zero-forcing leaves its streams, up to 1."""
    return np.exp(_log_volume(_clear_parts(network, precoders)) / precoders.shape[2])


def zero_forcing_decoders(network: Network, precoders: Floats) -> Floats:
    """Return D of shape (messages, streams, dimensions), for one antenna: D_v P_v = I, and D_v P_u = 0 if v hears u."""
    return np.asarray(np.linalg.pinv(_clear_parts(network, precoders)), np.float64)


def _clear_parts(network: Network, precoders: Floats) -> Floats:
    """Project each precoder away from what its receiver hears, of which only its own block matters."""
    clear, number = np.zeros_like(precoders), np.full(len(precoders), -1)
    for messages, axes in diagonal_blocks(np.abs(precoders).max(axis=2)):
        distinct, number[messages] = np.unique(precoders[np.ix_(messages, axes)], axis=0, return_inverse=True)
        block = _Block(distinct)
        for v in messages:
            heard = number[network.heard_at(v)]
            clear[v, axes] = block.clear_part(distinct[number[v]], np.unique(heard[heard >= 0]))
        number[messages] = -1
    return clear


class _Block:
    """These are the distinct precoders of a block. A receiver works from those it hears, or from the few others."""

    def __init__(self, precoders: Floats) -> None:
        self._precoders, self._vectors = precoders, precoders.mT.reshape(-1, precoders.shape[1])

    def clear_part(self, own: Floats, heard: Ints) -> Floats:
        count, dimensions, streams = self._precoders.shape
        if (count - len(heard)) * streams >= min(len(heard) * streams, dimensions):
            taken = _span(self._precoders[heard])
            return own - taken @ (taken.T @ own)
        # A filter that nulls all the heard vectors is a combination of the others' filters that misses nothing.
        unheard = np.delete(np.arange(count * streams).reshape(count, streams), heard, axis=0).ravel()
        misses = self._vectors @ (filters := self._filters[unheard]).T
        misses[unheard, np.arange(len(unheard))] -= 1
        _, strengths, outputs = np.linalg.svd(misses, full_matrices=False)
        free = np.linalg.qr((outputs[strengths <= TOLERANCE] @ filters).T).Q
        return free @ (free.T @ own)

    @cached_property
    def _filters(self) -> Floats:
        """Give each vector the filter that comes nearest to passing it alone."""
        return np.asarray(np.linalg.pinv(self._vectors.T, TOLERANCE), np.float64)


def _span(precoders: Floats) -> Floats:
    """Return an orthonormal basis of the precoders that a receiver hears."""
    _, dimensions, streams = precoders.shape
    directions, strengths, _ = np.linalg.svd(np.swapaxes(precoders, 0, 1).reshape(dimensions, -1), full_matrices=False)
    return directions[:, strengths > TOLERANCE][:, : dimensions - streams]


def _log_volume(vectors: Floats) -> Floats:
    return np.linalg.slogdet(vectors.mT @ vectors)[1]


def _mapped(precoders: Floats, transform: Floats) -> Floats:
    return unit_precoders(np.tensordot(precoders, transform, (1, 1)))


def _spreading(precoders: Floats) -> Floats:
    """Take a few steps of Tyler's iteration, which makes the distinct precoders isotropic."""
    distinct, transform = np.unique(precoders, axis=0), np.eye(precoders.shape[1])
    for _ in range(5):
        moved = _mapped(distinct, transform)
        strengths, directions = np.linalg.eigh(np.tensordot(moved, moved, ((0, 2), (0, 2))))
        transform = (directions / np.sqrt(np.maximum(strengths, TOLERANCE * strengths[-1]))) @ directions.T @ transform
    return transform


def _separating(network: Network, precoders: Floats) -> Floats:
    """Minimise Σ_v clearance_v^−2, a smooth stand-in for the worst receiver, over the common map T.

    log clearance = (vol[heard, own] − vol[heard] − vol[own]) / b, where vol B = log det((TB)ᵀTB).
    """
    dimensions, streams = precoders.shape[1:]
    worst = np.argsort(clearance(network, precoders))[:MOST_RECEIVERS].tolist()
    bases = [(_span(precoders[network.heard_at(v)]), precoders[v]) for v in worst]
    terms = [((np.hstack([heard, own]), 1), (heard, -1), (own, -1)) for heard, own in bases]

    def cost(flat: Floats) -> tuple[float, Floats]:
        transform = flat.reshape(dimensions, dimensions)
        logs, slopes = np.zeros(len(terms)), np.zeros((len(terms), dimensions, dimensions))
        for i, receiver in enumerate(terms):
            for basis, sign in receiver:
                logs[i] += sign * _log_volume(moved := transform @ basis)
                slopes[i] += sign * 2 * moved @ np.linalg.solve(moved.T @ moved, basis.T)
        total = np.logaddexp.reduce(exponents := -2 * logs / streams)
        return total, np.tensordot(np.exp(exponents - total), slopes, 1).ravel() * -2 / streams

    try:
        found = minimize(cost, np.eye(dimensions).ravel(), jac=True, method="L-BFGS-B", options={"maxiter": ROUNDS})
    except np.linalg.LinAlgError:
        return np.eye(dimensions)
    transform = found.x.reshape(dimensions, dimensions)
    return transform if np.linalg.cond(transform) < 1e4 else np.eye(dimensions)  # Rounding would spoil the alignment.
