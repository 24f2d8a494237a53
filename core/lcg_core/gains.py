"""From channel gains to a topology: a link is a gain that is too strong to count as noise."""

from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from lcg_core.channel import Floats, path_loss_db
from lcg_core.errors import InputError, TooLargeError
from lcg_core.network import Network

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
    """

    decibels: Floats = field(repr=False)
    noise_db: float = 0.0
    labels: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    fields: dict[str, Any] = field(default_factory=dict)
    positions: tuple[Floats, Floats] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if (dead := np.flatnonzero(np.isinf(self.decibels.diagonal()))).size:
            raise InputError(f"link {dead[0]} has no gain from its own source: the diagonal holds the direct links")


class Cut(BaseModel):
    """How to read gains, and which to keep. Direct links are always kept."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    gains: Literal["linear", "db", "positions"] | None = Field(None, description="Linear means power gains.")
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


def in_decibels(matrix: Any, unit: str | None) -> tuple[Floats, str]:
    """Power gains in dB, and how the entries were taken. What a sparse matrix leaves out is no link."""
    if matrix.shape[0] > MOST_LINKS:
        raise TooLargeError(f"gains are limited to {MOST_LINKS:,} links, not {matrix.shape[0]:,}")
    sparse = not isinstance(matrix, np.ndarray)
    values = matrix.toarray() if sparse else matrix
    if (wrong := np.argwhere(np.isnan(values) | (values == np.inf))).size:
        raise InputError(f"the gain in row {wrong[0, 0] + 1}, column {wrong[0, 1] + 1} is {values[tuple(wrong[0])]}")
    if np.iscomplexobj(values):
        values, taken = np.abs(values) ** 2, "complex channel coefficients"
    elif unit == "db" or (unit is None and (values < 0).any()):
        return np.where(sparse & (values == 0), -np.inf, values), "gains in dB"
    elif (values < 0).any():
        raise InputError("linear gains cannot be negative: if they are in dB, pass --gains db", "gains")
    else:
        taken = "linear power gains" + ("" if unit else " (if they are in dB, pass --gains db)")
    with np.errstate(divide="ignore"):
        return 10 * np.log10(values.astype(np.float64)), taken


def gains_between(sources: Floats, destinations: Floats) -> Floats:
    """Line-of-sight gains in dB from positions in metres, of shape (links, 2 or 3). Nothing is nearer than 1 m."""
    from scipy.spatial.distance import cdist

    if sources.ndim != 2 or sources.shape != destinations.shape or not np.isfinite([sources, destinations]).all():
        raise InputError("positions are finite coordinates, with a destination for each source")
    if len(sources) > MOST_LINKS:
        raise TooLargeError(f"positions are limited to {MOST_LINKS:,} links, not {len(sources):,}")
    return -path_loss_db(np.maximum(cdist(destinations, sources), 1.0))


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
    notes = [f"kept the {len(network.arcs):,} of {size * (size - 1):,} cross gains that reach {level:.4g} dB"]
    if weak := np.count_nonzero(direct < level):
        notes.append(f"{weak} direct links are below that level too: check --threshold and --noise")
    if size > 2 and (decibels.argmin(axis=1) == np.arange(size)).mean() > 0.5:
        notes.append("most direct links are the weakest of their row: if these are losses in dB, negate them")
    return network, notes


def suggestion(decibels: Floats, noise: float = 0.0) -> str:
    finite = decibels[np.isfinite(decibels)]
    level = np.quantile(finite, 0.7) - noise if finite.size else 0
    return (
        "these are gains, not a topology of 0 and 1, so say which count as links: "
        f"--density 0.3 keeps the strongest 30%, and --threshold {level:.0f} those that many dB over the noise. "
        "Or let `lcg plan` work from the gains themselves"
    )
