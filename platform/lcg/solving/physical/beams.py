"""Make integer precoders fit to send.

Alignment is a matter of spans. So each message may change its own basis, and one invertible map may act
on every vector. Both are used here to turn each message as far as possible from its interference.
"""

import numpy as np
from scipy.optimize import minimize

from lcg_core.problem.network import Ints, Network
from lcg_core.problem.propagation import Floats

MOST_RECEIVERS = 400  # Only the worst so many steer the map, which keeps a large network to about a second.
ROUNDS = 60  # L-BFGS takes at most so many steps on the map, which bounds the time of an export.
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
    spread = _mapped(plain, _spreading(plain))
    if antennas > 1:  # What a receiver can null then depends on the channel.
        return spread
    return max(plain, spread, _mapped(spread, _separating(network, spread)), key=lambda p: clearance(network, p).min())


def clearance(network: Network, precoders: Floats) -> Floats:
    """Return for each receiver the geometric mean of the power that zero-forcing leaves its streams, up to 1."""
    return np.exp([_log_volume(_clear_part(network, precoders, v)) / precoders.shape[2] for v in range(len(precoders))])


def zero_forcing_decoders(network: Network, precoders: Floats) -> Floats:
    """Return D of shape (messages, streams, dimensions), for one antenna: D_v P_v = I, and D_v P_u = 0 if v hears u."""
    return np.array([np.linalg.pinv(_clear_part(network, precoders, v)) for v in range(network.messages)])


def _interference(network: Network, precoders: Floats, v: int) -> Floats:
    """Return an orthonormal basis of what receiver `v` hears."""
    heard = np.swapaxes(precoders[network.heard.row(v)], 0, 1).reshape(precoders.shape[1], -1)
    directions, strengths, _ = np.linalg.svd(heard, full_matrices=False)
    return directions[:, strengths > TOLERANCE][:, : precoders.shape[1] - precoders.shape[2]]


def _clear_part(network: Network, precoders: Floats, v: int) -> Floats:
    taken = _interference(network, precoders, v)
    return precoders[v] - taken @ (taken.T @ precoders[v])


def _log_volume(vectors: Floats) -> float:
    return np.linalg.slogdet(vectors.T @ vectors)[1]


def _mapped(precoders: Floats, transform: Floats) -> Floats:
    return unit_precoders(np.swapaxes(transform @ precoders, 1, 2))


def _spreading(precoders: Floats) -> Floats:
    """Take a few steps of Tyler's iteration, which makes the distinct precoders isotropic."""
    distinct, transform = np.unique(precoders, axis=0), np.eye(precoders.shape[1])
    for _ in range(5):
        moved = _mapped(distinct, transform)
        strengths, directions = np.linalg.eigh(np.einsum("mis,mjs->ij", moved, moved))
        transform = (directions / np.sqrt(np.maximum(strengths, TOLERANCE * strengths[-1]))) @ directions.T @ transform
    return transform


def _separating(network: Network, precoders: Floats) -> Floats:
    """Minimise Σ_v clearance_v^−2, a smooth stand-in for the worst receiver, over the common map T.

    log clearance = (vol[heard, own] − vol[heard] − vol[own]) / b, where vol B = log det((TB)ᵀTB).
    """
    dimensions, streams = precoders.shape[1:]
    worst = np.argsort(clearance(network, precoders))[:MOST_RECEIVERS].tolist()
    bases = [(_interference(network, precoders, v), precoders[v]) for v in worst]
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
