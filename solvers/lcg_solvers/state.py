"""The state of a search holds what is asked, the best answer so far, and the targets that would improve on it.

Every engine works on a `SearchState` in the same way: it takes a target, and either
offers a scheme or closes the target.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Flag, IntEnum, auto
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lcg_core.answers.bound import Bound, ratio
from lcg_core.answers.scheme import Scheme, SchemeName
from lcg_core.problem.network import Adjacency, Ints, Network
from lcg_core.verifiers.ranks import reduced
from lcg_core.verifiers.scheme import decoding_fault
from lcg_solvers.side_information.chain import first_chain
from lcg_solvers.side_information.cover import held_by_all
from lcg_solvers.structure.chains import best_chain
from lcg_solvers.structure.cliques import UNLIMITED, Found, largest_acyclic, largest_clique
from lcg_solvers.structure.stars import best_star

SEARCHED_STREAMS = (1, 2, 3)  # Splitting for b streams multiplies the arcs by b², so only these are always tried.
MOST_STREAMS = 6  # Splitting goes this far where the bound's numerator asks for it.
MOST_SPLIT_ARCS = 300_000  # Arcs and messages. Past this, more streams are tried only on request.
MOST_ALWAYS_BUILT_MESSAGES = 200  # Up to here the conflict graph is built, however little the receivers hold.
# Where receivers hold less, and fewer pairs hold each other, the searches on the conflict graph add nothing to a cover.
LITTLE_HELD_SHARE, LITTLE_MUTUAL_SHARE = 0.2, 0.02


class Kind(IntEnum):
    """The kinds of scheme are ordered so that each includes those before it."""

    ORTHOGONAL = 0
    ONE_TO_ONE = 1
    SUBSPACE = 2


KINDS = tuple(Kind)


class Target(NamedTuple):
    kind: Kind
    streams: int
    dimensions: int

    @property
    def dof(self) -> Fraction:
        return Fraction(self.streams, self.dimensions)


class Feature(Flag):
    """These are the ways in which a question can differ from the plain one: unicast at equal rates, with no options."""

    NONE = 0
    ANTENNAS = auto()
    GROUPCAST = auto()
    WEIGHTS = auto()
    FIELD = auto()
    LITTLE_HELD = auto()  # See `holds_little`.
    SIZE_LIMIT = auto()  # On the colours or the dimensions
    ONE_STREAM = auto()
    SEVERAL_STREAMS = auto()  # A given number of them
    COLORS = auto()  # The vectors must stand for colours,
    ONE_COLOR = auto()  # and for only one to a message.
    OPTIONS = SIZE_LIMIT | ONE_STREAM | SEVERAL_STREAMS | COLORS | ONE_COLOR  # Each narrows the schemes that count.


@dataclass(frozen=True)
class Question:
    """A question asks for a scheme of `kind`, or of a simpler kind.

    The number of streams is searched if `streams` is None. `colors` and `dimensions` are upper limits.
    """

    kind: Kind = Kind.SUBSPACE
    streams: int | None = None
    colors: int | None = None
    dimensions: int | None = None
    antennas: int = 1

    @cached_property
    def features(self) -> Feature:
        present = {
            Feature.ANTENNAS: self.antennas > 1,
            Feature.SIZE_LIMIT: self.colors or self.dimensions,
            Feature.ONE_STREAM: self.streams == 1,
            Feature.SEVERAL_STREAMS: (self.streams or 1) > 1,
            Feature.COLORS: self.kind < Kind.SUBSPACE,
            Feature.ONE_COLOR: self.kind < Kind.SUBSPACE and self.streams == 1,
        }
        return Feature(sum(feature.value for feature, holds in present.items() if holds))


def holds_little(network: Network, question: Question) -> bool:
    """Say whether to work from the side information alone, and never build the nearly complete conflict graph."""
    if network.messages <= MOST_ALWAYS_BUILT_MESSAGES or question.kind < Kind.SUBSPACE or question.antennas > 1:
        return False
    most_mutual = LITTLE_MUTUAL_SHARE * network.messages**2
    return network.held_share < LITTLE_HELD_SHARE and len(held_by_all(network)[1].members) < most_mutual


@dataclass(frozen=True)
class Answer:
    scheme: Scheme
    kind: Kind
    engine: str

    @property
    def name(self) -> SchemeName:
        names: tuple[tuple[SchemeName, SchemeName], ...] = (("tdma", "ovia"), ("osia", "ovia"), ("ssia", "svia"))
        return names[self.kind][self.scheme.streams > 1]


class SearchState:
    """This records how far the search on one network has come: its best scheme, its bound and its closed targets.

    Bounds are about the `stated` network. Schemes are for `network`, which has a copy of a message for each unit of its
    weight. `accept` may veto an answer that would become the best. It is also told whether that is the first.
    """

    def __init__(self, network: Network, question: Question, accept: Callable[[Answer, bool], bool] | None = None):
        self.stated, self.network, self.question, self._accept = network, network.split(), question, accept
        self.holds_little = holds_little(network, question)
        found = Found(first_chain(network), largest=False) if self.holds_little else largest_acyclic(network)
        self.acyclic = self._of_copies(found)
        chain = found.messages if question.antennas == 1 else best_chain(network, question.antennas, found.messages)
        self.bound = Bound.acyclic(network, chain, question.antennas)
        # A star cannot prove as little as half of what the heaviest message could have alone.
        if question.antennas > 1 and 2 * self.bound.dof * int(network.weight_of.max()) > 1:
            self.tighten(best_star(network, question.antennas) or self.bound)
        self.orthogonal: Fraction | None = None  # The DoF of the best time sharing so far
        self.orthogonal_bound = ratio(1)  # The prices of its linear programme prove that none has more.
        self.best: Answer | None = None
        self.found: dict[tuple[Kind, int], Scheme] = {}  # The fewest dimensions so far, as starts for search
        self._closed: dict[tuple[Kind, int], int] = {}  # The most dimensions that were given up
        self._impossible: list[Target] = []

    @cached_property
    def features(self) -> Feature:
        network = self.stated
        present = {
            Feature.GROUPCAST: network.groupcast,
            Feature.WEIGHTS: network.weights is not None,
            Feature.FIELD: network.field,
            Feature.LITTLE_HELD: self.holds_little,
        }
        return self.question.features | Feature(sum(feature.value for feature, holds in present.items() if holds))

    @cached_property
    def owners(self) -> Ints:
        """Give the stated message of which each of `network` is a copy."""
        return np.arange(self.stated.messages).repeat(self.stated.weight_of)

    @cached_property
    def clique(self) -> list[int]:
        coloring = self.found.get((Kind.ORTHOGONAL, 1))
        if self.holds_little or (coloring and coloring.dimensions == len(self.acyclic.messages)):
            return self.acyclic.messages
        found = largest_clique(self.stated, enough=coloring.dimensions if coloring else UNLIMITED)
        return max(self._of_copies(found).messages, self.acyclic.messages, key=len)

    @property
    def optimal(self) -> bool:
        if self.best is None:
            return False
        _, streams, dimensions = self.best.scheme.precoders.shape  # Comparing fractions would slow a small network.
        return streams * self.bound.dof.denominator == dimensions * self.bound.dof.numerator

    @property
    def orthogonal_optimal(self) -> bool:
        """Say whether it is proved that no time sharing, in however many slots, beats `orthogonal`."""
        if self.orthogonal is None:
            return False
        if self.orthogonal == self.bound.dof or self.orthogonal == self.orthogonal_bound:
            return True
        return self.question.antennas == 1 and self.orthogonal == ratio(1, len(self.clique))

    @property
    def best_of_kind(self) -> bool:
        """Say whether it is proved that no scheme which the question allows is better."""
        if self.optimal or self.best is None or not (streams := self.question.streams):
            return self.optimal
        return self._refuted(Target(self.question.kind, streams, self.best.scheme.dimensions - 1))

    @property
    def meets_its_limit(self) -> bool:
        """Say whether the question asks to stop at some dimensions, and a scheme has them."""
        return bool(self.question.dimensions and self.best)

    @property
    def next_scalar(self) -> int:
        """Return the most dimensions in which one stream would beat the best scheme, or 0 if there is no scheme."""
        return (self.best.scheme.dimensions - 1) // self.best.scheme.streams if self.best else 0

    @property
    def infeasible(self) -> bool:
        """Say whether the question is proved to have no answer. Where streams are searched, one is the easiest."""
        question, streams = self.question, self.question.streams or 1
        if self.best is not None or (limit := self._limit(streams)) is None:
            return False
        if question.colors and any(
            t.kind == Kind.ORTHOGONAL and t.dimensions >= question.colors for t in self._impossible
        ):
            return True
        return self._refuted(Target(question.kind, streams, limit))

    def best_up_to(self, kind: Kind, streams: int) -> Scheme | None:
        """Return the best scheme so far of at most `kind` that can be repeated to have so many streams."""
        known = [scheme for (k, b), scheme in self.found.items() if k <= kind and streams % b == 0]
        return max(known, key=lambda scheme: scheme.dof, default=None)

    def palette(self, streams: int) -> int | None:
        """Return the most colours that a scheme of `streams` may use, given that it may be repeated."""
        return self._share(self.question.colors, streams)

    def targets(self) -> list[Target]:
        """List the easiest target that beats the best scheme, for each kind and number of streams, simplest first."""
        question, targets = self.question, []
        if self.best and self.best.name == "tdma" and self.optimal:
            return []
        for streams in self._streams():
            for kind in KINDS[streams > 1 : question.kind + 1]:
                if (dimensions := self._dimensions(kind, streams)) > self._closed.get((kind, streams), 0):
                    targets.append(Target(kind, streams, dimensions))
        return [target for target in targets if not self._excluded(target)]

    def offer_coloring(self, colors: Ints, engine: str, aligning: bool = True) -> None:
        """Offer a proper colouring as orthogonal access, and as alignment in case it aligns some interference."""
        self.offer(Scheme.orthogonal(colors), Kind.ORTHOGONAL, engine)
        if aligning and self.question.kind > Kind.ORTHOGONAL and not self.optimal:
            self.offer(Scheme.aligned(self.network, colors[:, None]), Kind.ONE_TO_ONE, engine)

    def offer_assignment(self, target: Target, assignment: Ints, engine: str) -> None:
        """Offer the scheme that gives these colours or vectors to the network, split for the target's streams."""
        shape = self.network.messages, target.streams
        if assignment.ndim == 2:
            vectors = assignment.reshape(*shape, -1).copy()
            self.offer(
                Scheme(vectors) if target.kind == Kind.SUBSPACE else Scheme.one_to_one(vectors), target.kind, engine
            )
        elif target.kind == Kind.ORTHOGONAL:
            self.offer_coloring(assignment, engine)
        else:
            self.offer(Scheme.aligned(self.network, assignment.reshape(shape)), target.kind, engine)

    def offer(self, scheme: Scheme, kind: Kind, engine: str, in_field: bool = False) -> None:
        """Keep a scheme if it is better. Unless it was made `in_field`, check it over the network's field."""
        question, line = self.question, (kind, scheme.streams)
        if field := self.network.field:  # A scheme over the rationals nearly always holds modulo a large prime.
            scheme = replace(scheme, precoders=reduced(scheme.precoders, field))
            if scheme.colors is None and not in_field and decoding_fault(self.network, scheme.precoders):
                return
        if kind == Kind.ORTHOGONAL or scheme.shares_time:
            self.orthogonal = max(self.orthogonal, scheme.dof) if self.orthogonal else scheme.dof
        if question.streams and question.streams % scheme.streams:
            return
        if line not in self.found or scheme.dimensions < self.found[line].dimensions:
            self.found[line] = scheme
        if question.streams and question.streams > scheme.streams:
            scheme = scheme.repeated(question.streams // scheme.streams)
        if scheme.dimensions > (question.dimensions or scheme.dimensions):
            return
        if question.colors and (scheme.palette or 0) > question.colors:
            return
        if self.beaten_by(Target(kind, scheme.streams, scheme.dimensions)):
            answer = Answer(scheme, kind, engine)
            if not self._accept or self._accept(answer, self.best is None):
                self.best = answer

    def close(self, target: Target, proved: bool = False) -> None:
        """Give up on a target, and on the harder ones of its kind and streams."""
        line = target.kind, target.streams
        self._closed[line] = max(target.dimensions, self._closed.get(line, 0))
        if proved:
            self._impossible.append(target)

    def tighten(self, bound: Bound) -> None:
        if bound.dof < self.bound.dof:
            self.bound = bound

    def take_acyclic(self, found: Found) -> None:
        """Keep an acyclic set of the stated network, unless it is lighter than the one so far."""
        if self.stated.weight(found.messages) >= len(self.acyclic.messages):
            self.acyclic = self._of_copies(found)
            self.tighten(Bound.acyclic(self.stated, found.messages, self.question.antennas))

    def _of_copies(self, found: Found) -> Found:
        if self.stated.weights is None:
            return found
        copies = Adjacency.grouping(self.stated.messages, self.owners, np.arange(len(self.owners)))
        return Found(copies.pairs(np.array(found.messages, np.int64))[1].tolist(), found.largest)

    def _refuted(self, target: Target) -> bool:
        kind, streams, dimensions = target
        return self._excluded(target) or any(
            t.kind >= kind and t.streams == streams and t.dimensions >= dimensions for t in self._impossible
        )

    def _streams(self) -> list[int]:
        if streams := self.question.streams:
            return sorted({streams, *(b for b in SEARCHED_STREAMS if streams % b == 0)})
        size = self.network.split_size()
        wanted = {*SEARCHED_STREAMS, self.bound.dof.numerator}
        return [b for b in sorted(wanted) if b == 1 or (b <= MOST_STREAMS and size * b * b <= MOST_SPLIT_ARCS)]

    def _dimensions(self, kind: Kind, streams: int) -> int:
        """Return the dimensions of the easiest target of this kind that is worth trying, or 0 if none is."""
        limit, question = self._limit(streams), self.question
        if self.best is None:
            return (limit or 0) if streams == 1 or question.streams else 0
        best = self.best.scheme
        if question.dimensions or (question.colors and question.kind == Kind.ORTHOGONAL):
            # The limit is met. Only more streams within it are still of use.
            worthwhile = limit and streams > best.streams and self.beaten_by(Target(kind, streams, limit))
            return limit if limit and worthwhile else 0
        if kind == Kind.ORTHOGONAL and (slots := self.found.get((kind, 1))):
            return slots.dimensions - 1  # Even when it is behind: gains are stated against it.
        level = streams * best.dimensions // best.streams
        dimensions = level if self.beaten_by(Target(kind, streams, level)) else level - 1
        return min(dimensions, limit or dimensions)

    def _limit(self, streams: int) -> int | None:
        colors, dimensions = self.question.colors, self.question.dimensions
        return self._share(min(colors, dimensions) if colors and dimensions else colors or dimensions, streams)

    def _share(self, limit: int | None, streams: int) -> int | None:
        return None if limit is None else limit * streams // (self.question.streams or streams)

    def beaten_by(self, target: Target) -> bool:
        """Say whether a target would beat the best scheme. At equal DoF, fewer streams win, then the earlier kind."""
        if self.best is None:
            return True
        best = self.best.scheme
        if gain := target.streams * best.dimensions - best.streams * target.dimensions:
            return gain > 0
        return (self.question.streams or target.streams, target.kind) < (best.streams, self.best.kind)

    def _excluded(self, target: Target) -> bool:
        bound = self.bound.dof
        if target.streams * bound.denominator > bound.numerator * target.dimensions:
            return True
        palette = target.dimensions if target.kind == Kind.ORTHOGONAL else self.palette(target.streams)
        if palette is None:
            return False
        return palette < target.streams * (len(self.clique) if self.question.antennas == 1 else 1)
