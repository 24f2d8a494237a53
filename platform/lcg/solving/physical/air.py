"""Work out what reaches a receiver, and the rate that it can take from it.

A channel holds for the r uses of a block. With N antennas and channel h ∈ ℂᴺ, message u arrives along
h ⊗ P_u. Every message is sent at the same mean power, so each of its b streams has r/b times that.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from lcg_core.problem.network import Network
from lcg_core.problem.propagation import Floats

Complexes = NDArray[np.complex128]
Receiver = Literal["zf", "mmse"]

TOLERANCE = 1e-11  # A singular value under this share of the largest is rounding, and counts as zero.


@dataclass(frozen=True)
class Arrivals:
    """These vectors reach one receiver. Each has the shape (draws, antennas · dimensions, streams)."""

    own: Complexes
    heard: Complexes
    ignored: Complexes  # These come over the links that the cut left out of the topology.
    nulling: Complexes  # This is the square projection that removes `heard`.

    def bits(self, powers: Floats, receiver: Receiver) -> Floats:
        """Return log₂ det(I + ρ Sᴴ(I + ρ AAᴴ)⁻¹S) for each stream power ρ, averaged over the draws.

        S is the signal and A the interference that is treated as noise. Zero-forcing projects first.
        """
        if receiver == "zf":
            signal, noise = self.nulling @ self.own, self.nulling @ self.ignored
        else:
            signal, noise = self.own, np.concatenate([self.heard, self.ignored], axis=2)
        directions, strengths = _decomposed(noise)
        along = directions.conj().mT @ signal
        gains = powers[:, None, None] / (1 + powers[:, None, None] * strengths**2)
        matrices = np.eye(signal.shape[2]) + along.conj().mT @ (gains[..., None] * along)
        return np.linalg.slogdet(matrices)[1].mean(axis=1) / np.log(2)


@dataclass(frozen=True)
class Air:
    """`gains[destination, source]` are linear power gains; without them each link of the topology has 1.

    With `fading` a channel is Rayleigh around its gain. Without, its phase alone is random.
    """

    network: Network
    antennas: int = 1
    gains: Floats | None = None
    fading: bool = True
    draws: int = 200
    seed: int = 0

    def arrivals(self, precoders: Floats, v: int) -> Arrivals:
        """Draw what reaches `v`. The channels follow from the seed, so two schemes meet the same ones."""
        heard = self.network.heard.row(v)
        others = np.flatnonzero(self.gains[v]) if self.gains is not None else heard
        senders = np.concatenate([[v], heard, np.setdiff1d(others, [v, *heard])])
        sources, source_of = np.unique(self.network.source_of[senders], return_inverse=True)
        parts = np.random.default_rng([self.seed, v]).normal(size=(2, self.draws, len(sources), self.antennas))
        channels = (parts[0] + 1j * parts[1])[:, source_of] / np.sqrt(2)
        channels = channels if self.fading else channels / np.abs(channels)
        amplitudes = np.ones(len(senders)) if self.gains is None else np.sqrt(self.gains[v, senders])
        _, dimensions, streams = precoders.shape
        paths = np.einsum("dma,mrs->darms", channels, precoders[senders])
        paths = paths.reshape(self.draws, self.antennas * dimensions, -1)
        ends = [streams, streams * (1 + len(heard))]
        directions, strengths = _decomposed(paths[:, :, ends[0] : ends[1]])
        clear = directions * (strengths == 0)[:, None]
        own, interference, ignored = np.split(paths * amplitudes.repeat(streams), ends, axis=2)
        return Arrivals(own, interference, ignored, clear @ clear.conj().mT)

    def worst_rate(self, precoders: Floats, snr_db: Floats, receiver: Receiver) -> Floats:
        """Return the worst message's mean bits per channel use, at each SNR."""
        messages, dimensions, streams = precoders.shape
        powers = 10 ** (snr_db / 10) * dimensions / streams
        bits = [self.arrivals(precoders, v).bits(powers, receiver) for v in range(messages)]
        return np.min(bits, axis=0) / dimensions


def _decomposed(vectors: Complexes) -> tuple[Complexes, Floats]:
    """Return a whole orthonormal basis, and the singular value along each direction, with rounding set to zero."""
    draws, size, _ = vectors.shape
    padded = np.concatenate([vectors, np.zeros((draws, size, size))], axis=2)
    directions, strengths, _ = np.linalg.svd(padded, full_matrices=False)
    return directions, np.where(strengths > TOLERANCE * strengths[:, :1], strengths, 0)
