"""This cuts channel gains into a topology: a link is a gain that is too strong to count as noise."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from lcg_core.errors import InputError, TooLargeError
from lcg_core.problem.network import Ints, Network
from lcg_core.problem.propagation import Floats, path_loss_db

GainsUnit = Literal["linear", "amplitude", "db", "dbm", "unsigned", "loss", "positions"]
Scale = Literal[
    "path", "received", "rsrp"
]  # Gains without the transmit power, levels with it, or a subcarrier's levels
Serving = Literal["strongest", "any"] | list[int]

NEAREST_M = 1.0  # The loss model does not hold closer than this, so nothing counts as nearer.
MOST_LINKS = 8_000  # Gains are held as a dense matrix.
MOST_PLANNED_LINKS = 4_000  # Past this, a single step of the planner's search can take a large part of a second.
BLOCK = 2**18  # Gains are worked out this many at a time, as each step of the loss model needs a copy of them.


@dataclass(frozen=True, eq=False)
class Gains:
    """These are a network's power gains as they were read, before any rule turns them into a topology.

    `decibels[destination, source]` is −inf where nothing was heard, and `noise_db` is on the same scale. Link `j` is
    the one to destination `j`, and `serving` says which source it comes from. By default that is source `j` in a square
    matrix, and the strongest in any other. `labels` name the rows, and `source_labels` the columns. Where the links
    were listed, each has a column of its own, and `shared_sources` gives each column's transmitter if some share one.

    `positions` holds the sources' and the destinations' coordinates in metres, if the gains came from them. `power_dbm`
    is a source's full power, if it is known. `fields` are a request's other keys. The first of `notes` says how the
    input was read, and the rest are doubts.
    """

    decibels: Floats = field(repr=False)
    noise_db: float = 0.0
    labels: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    fields: dict[str, Any] = field(default_factory=dict)
    positions: tuple[Floats, Floats] | None = field(default=None, repr=False)
    shared_sources: Ints | None = field(default=None, repr=False)
    serving: Serving | None = field(default=None, repr=False)
    source_labels: tuple[str, ...] | None = None
    power_dbm: float | None = None
    noise_dbm: float | None = None  # The receivers' noise over the whole width, if `noise_db` is derived from that
    noise_from: Literal["input", "option", "default"] = "default"  # No option changes the input's own noise.
    scale: Scale | None = None  # It is None if the input does not show it.
    has_blanks: bool = False  # Whether −inf stands for a level that was too weak to measure, and not for no link
    defaults: dict[str, Any] = field(default_factory=dict)  # Terms that a table states. Its traffic is in Mbit/s.

    @property
    def is_paired(self) -> bool:
        """Say whether source `j` serves destination `j`, because nothing says otherwise."""
        return self.serving is None and len(self.decibels) == self.decibels.shape[1]

    def association(self) -> Ints:
        """Return each destination's column. Where the planner may choose, it is the strongest."""
        if self.is_paired:
            return np.arange(len(self.decibels))
        return np.array(self.serving) if isinstance(self.serving, list) else self.decibels.argmax(axis=1)

    def direct_db(self) -> Floats:
        return self.decibels[np.arange(len(self.decibels)), self.association()]

    def by_source(self) -> Self:
        """Return the gains with one column for each transmitter."""
        if self.shared_sources is None:
            return self
        _, first, serving = np.unique(self.shared_sources, return_index=True, return_inverse=True)
        names = self.source_labels and tuple(self.source_labels[column] for column in first)
        table = self.decibels[:, first]
        return replace(self, decibels=table, shared_sources=None, serving=serving.tolist(), source_labels=names)

    def by_link(self) -> Self:
        """Return the gains with one column for each link, so that the diagonal holds the direct links."""
        if self.is_paired:
            return self
        check_links(len(serving := self.association()))
        distinct, sources = np.unique(serving, return_inverse=True)
        return replace(
            self,
            decibels=self.decibels[:, serving],
            shared_sources=sources if len(distinct) < len(sources) else None,
            serving=None,
            source_labels=self.source_labels and tuple(self.source_labels[column] for column in serving),
        )

    def link_name(self, link: int) -> str:
        """Name a link in a message, by its label if it has one."""
        return f"{self.labels[link]!r:.40}" if self.labels else str(link)

    def source_name(self, source: int) -> str:
        return f"{self.source_labels[source]!r:.40}" if self.source_labels else str(source)


class Cut(BaseModel):
    """This says how to read gains, and which to keep. Direct links are always kept."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    gains: GainsUnit | None = Field(
        None, description="The numbers are powers, amplitudes, dB, dBm with or without the sign, losses, or positions."
    )
    threshold: float | None = Field(None, description="Keep the gains at least this many dB over the noise.")
    noise: float | None = Field(None, description="The noise in dB, on the gains' scale. 0, or −122 for positions.")
    density: float | None = Field(None, gt=0, le=1, description="Keep this share of all gains, strongest first.")
    noise_dbm: float | None = Field(None, description="The noise in dBm, in place of --noise.")
    power_dbm: float | None = Field(None, description="A source's full transmit power in dBm.")
    serving: str | list[int | str] | None = Field(
        None, description="Each client's source: strongest, any (for a plan to choose), or a list of names or numbers."
    )

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.threshold is not None and self.density is not None:
            raise InputError("give a threshold or a density, not both", "threshold")
        if self.noise is not None and self.noise_dbm is not None:
            raise InputError("give the noise on the gains' scale (--noise) or in dBm (--noise-dbm), not both", "noise")
        if (self.noise is not None or self.noise_dbm is not None) and self.density is not None:
            raise InputError("the noise level goes with a threshold", "noise")
        return self

    @property
    def has_rule(self) -> bool:
        return self.threshold is not None or self.density is not None

    @property
    def level(self) -> float | None:
        """This is about the least level in dB that the threshold keeps, before the link budget is known."""
        return None if self.threshold is None else (self.noise or self.noise_dbm or 0.0) + self.threshold


def check_links(links: int, planned: bool = False) -> None:
    if planned and links > MOST_PLANNED_LINKS:
        raise TooLargeError(f"a plan is limited to {MOST_PLANNED_LINKS:,} links, not {links:,}", "gains_db")
    if links > MOST_LINKS:
        raise TooLargeError(f"gains and positions are limited to {MOST_LINKS:,} links, not {links:,}")


def check_direct_links(gains: Gains) -> None:
    if (dead := np.flatnonzero(np.isinf(gains.direct_db()))).size:
        advice = (
            ": the diagonal holds the direct links. If the rows are clients and the columns sources, pass --serving "
            "strongest. If both are devices, name the links with --links"
        )
        raise InputError(f"link {gains.link_name(dead[0])} has no gain from its own source{advice * gains.is_paired}")


def gains_between(sources: Floats, destinations: Floats) -> Floats:
    """Return line-of-sight gains in dB, from positions in metres. A third coordinate is the antenna's height."""
    from scipy.spatial.distance import cdist

    check_links(len(sources))
    gains, step = np.empty((len(destinations), len(sources))), BLOCK // len(sources)
    for first in range(0, len(destinations), step):
        some = destinations[first : first + step]
        heights = (sources[:, 2], some[:, 2:]) if sources.shape[1] == 3 else ()
        gains[first : first + step] = -path_loss_db(np.maximum(cdist(some, sources), NEAREST_M), *heights)
    return gains


def cut_gains(gains: Gains, cut: Cut) -> tuple[Network, list[str]]:
    """Return the network of the gains that the rule keeps, and notes on what it did. Each link has a column."""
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
    if weak := np.count_nonzero((direct < level) & np.isfinite(direct)):
        notes.append(f"{weak} direct links are below that level too: check --threshold and --noise")
    if size > 2 and np.isfinite(direct).all() and (decibels.argmin(axis=1) == np.arange(size)).mean() > 0.5:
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
