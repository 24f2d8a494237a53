"""A bound limits the symmetric DoF of every scheme, and holds what proves it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any, Literal, Self

from lcg_core.answers.proof import Step, acyclic_proof, totals, trimmed
from lcg_core.problem.network import Network

BoundKind = Literal["acyclic", "star", "shannon"]

ratio = lru_cache(maxsize=1024)(Fraction)  # A fraction takes longer to make than a small network to colour.


@dataclass(frozen=True)
class Bound:
    """No scheme beats `dof`.

    Of the `messages` of an acyclic bound, each has a receiver that hears all the earlier ones. With N antennas, the
    first N need not, if their sources differ. A star is a message, and then N or more that one of its receivers hears,
    all from different sources. The messages of a Shannon bound are the ones that its `proof` names. One that is stored
    without a proof is that of its messages' linear programme.
    """

    dof: Fraction
    kind: BoundKind
    messages: tuple[int, ...]
    proof: tuple[Step, ...] | None = field(default=None, repr=False)

    @classmethod
    def acyclic(cls, network: Network, chain: list[int], antennas: int = 1) -> Self:
        sources = len(chain) if antennas == 1 or network.sources is None else len(set(network.sources[chain].tolist()))
        return cls(ratio(min(antennas, sources), network.weight(chain)), "acyclic", tuple(chain))

    @classmethod
    def star(cls, network: Network, messages: list[int], antennas: int) -> Self:
        """A receiver of v that hears K others has (K − N + 1)·d(v) + Σ d(u) ≤ K."""
        wanted, *others = messages
        needed = (len(others) - antennas + 1) * network.weight([wanted]) + network.weight(others)
        return cls(ratio(len(others), needed), "star", tuple(messages))

    @classmethod
    def shannon(cls, network: Network, steps: Sequence[Step]) -> Self:
        """Make the bound that these steps prove, with the proof trimmed."""
        proof = trimmed(network, steps)
        messages = sorted({v for step in proof for v in step.first | step.second})
        return cls(Fraction(*totals(network, proof)), "shannon", tuple(messages), proof)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Open a bound that `to_dict` gave."""
        proof = tuple(map(Step.from_list, stored.get("proof") or ())) or None
        return cls(Fraction(stored["dof"]), stored["kind"], tuple(stored["messages"]), proof)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields in JSON's types. `proof` is there only if the bound has one."""
        fields = {"dof": str(self.dof), "kind": self.kind, "messages": list(self.messages)}
        return fields | {"proof": [step.to_list() for step in self.proof]} if self.proof else fields

    def steps(self, network: Network) -> Sequence[Step]:
        """Return the inequalities that prove the bound for one antenna, or none if it was stored without its proof."""
        return acyclic_proof(network, self.messages) if self.kind == "acyclic" else self.proof or ()
