"""This cuts channel gains into a topology: a link is a gain that is too strong to count as noise."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from lcg_core.errors import InputError, TooLargeError
from lcg_core.problem.network import Ints, Network
from lcg_core.problem.propagation import Floats, path_loss_db

GainsUnit = Literal["linear", "amplitude", "db", "loss", "positions"]

NEAREST_M = 1.0  # The loss model does not hold closer than this, so nothing counts as nearer.
MOST_LINKS = 8_000  # Gains are held as a dense matrix.
# The paper's link budget: −174 dBm/Hz over 10 MHz with a 7 dB noise figure, against 30 dBm and two
# antennas of −2.5 dB.
POSITIONS_NOISE_DB = -122.0


@dataclass(frozen=True, eq=False)
class Gains:
    """These are a network's power gains as they were read, before any rule turns them into a topology.

    `decibels[destination, source]` is −inf where there is no link, and its diagonal is finite. `noise_db` is on the
    same scale. `positions` holds the sources' and the destinations' coordinates in metres, if the gains came from them.
    `fields` are a request's other keys. The first of `notes` says how the input was read, and the rest are doubts.
    `shared_sources` gives each link's transmitter, if some links share one.
    """

    decibels: Floats = field(repr=False)
    noise_db: float = 0.0
    labels: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    fields: dict[str, Any] = field(default_factory=dict)
    positions: tuple[Floats, Floats] | None = field(default=None, repr=False)
    shared_sources: Ints | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if (dead := np.flatnonzero(np.isinf(self.decibels.diagonal()))).size:
            raise InputError(
                f"link {dead[0]} has no gain from its own source: the diagonal holds the direct links. "
                "If the rows and columns are devices, name the links with --links"
            )


class Cut(BaseModel):
    """This says how to read gains, and which to keep. Direct links are always kept."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    gains: GainsUnit | None = Field(
        None, description="The numbers are power gains, amplitudes, gains in dB, losses in dB, or positions."
    )
    threshold: float | None = Field(None, description="Keep the gains at least this many dB over the noise.")
    noise: float | None = Field(None, description="The noise in dB, on the gains' scale. 0, or −122 for positions.")
    density: float | None = Field(None, gt=0, le=1, description="Keep this share of all gains, strongest first.")

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.threshold is not None and self.density is not None:
            raise InputError("give a threshold or a density, not both", "threshold")
        if self.noise is not None and self.density is not None:
            raise InputError("the noise level goes with a threshold", "noise")
        return self

    @property
    def has_rule(self) -> bool:
        return self.threshold is not None or self.density is not None

    @property
    def level(self) -> float | None:
        """This is the least gain in dB that the threshold keeps, where the input has no noise of its own."""
        return None if self.threshold is None else (self.noise or 0.0) + self.threshold


def check_links(links: int) -> None:
    if links > MOST_LINKS:
        raise TooLargeError(f"gains and positions are limited to {MOST_LINKS:,} links, not {links:,}")


def gains_between(sources: Floats, destinations: Floats) -> Floats:
    """Return line-of-sight gains in dB, from positions in metres. A third coordinate is the antenna's height."""
    from scipy.spatial.distance import cdist

    check_links(len(sources))
    distances = np.maximum(cdist(destinations, sources), NEAREST_M)
    if sources.shape[1] == 2:
        return -path_loss_db(distances)
    return -path_loss_db(distances, sources[:, 2], destinations[:, 2:])


def cut_gains(gains: Gains, cut: Cut) -> tuple[Network, list[str]]:
    """Return the network of the gains that the rule keeps, and notes on what the rule did."""
    decibels, noise = gains.decibels, gains.noise_db
    size, direct = len(decibels), decibels.diagonal()
    if cut.density is not None:
        level = float(np.quantile(decibels, 1 - cut.density, method="higher"))
    elif cut.threshold is not None:
        level = noise + cut.threshold
    else:
        raise InputError(suggestion(decibels, noise), "threshold")
    network = Network.from_arcs(size, np.argwhere(((decibels >= level) & np.isfinite(decibels)).T))
    network = replace(network, sources=gains.shared_sources)
    notes = [f"kept the {len(network.arcs):,} of {size * (size - 1):,} cross gains that reach {level:.4g} dB"]
    if weak := np.count_nonzero(direct < level):
        notes.append(f"{weak} direct links are below that level too: check --threshold and --noise")
    if size > 2 and (decibels.argmin(axis=1) == np.arange(size)).mean() > 0.5:
        notes.append("most direct links are the weakest of their row: if these are losses in dB, pass --gains loss")
    return network, notes


def suggestion(decibels: Floats, noise: float = 0.0) -> str:
    finite = decibels[np.isfinite(decibels)]
    level = np.quantile(finite, 0.7) - noise if finite.size else 0
    return (
        "these are gains, not a topology of 0 and 1, so say which count as links: "
        f"--density 0.3 keeps the strongest 30%, and --threshold {level:.0f} those that many dB over the noise. "
        "Or let `lcg plan` work from the gains themselves"
    )
