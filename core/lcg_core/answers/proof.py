"""A proof of a bound is a weighted sum of inequalities that hold for every scheme.

Give each message its weight in units, and let a scheme take β = 1/DoF dimensions. If g(S) is the dimensions that the
messages of S take together, then g(∅) = 0 and 0 ≤ g(S) ≤ β. With N(v) for the messages that one of the receivers of v
hears, a step states one of:

    decode   g(S) − g(S ∩ N(v)) ≥ the weight of v, where v is in S
    merge    g(A) + g(B) − g(A ∪ B) − g(A ∩ B) ≥ 0
    subset   g(B) − g(A) ≥ 0, where A is in B

If the sum has positive coefficients of c in all, and k on its right, then cβ ≥ k. This module is for making and
showing proofs. The verifier checks them, and uses nothing from here.
"""  # noqa: RUF002

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import gcd
from typing import Any, Literal, NamedTuple, Self

from lcg_core.problem.network import Network

Messages = frozenset[int]


class Step(NamedTuple):
    """A step is one inequality, taken `weight` times.

    In a `decode` step, `first` holds the message alone, and `receiver` is None for the first that wants it.
    """

    rule: Literal["decode", "merge", "subset"]
    weight: int
    first: Messages
    second: Messages
    receiver: int | None = None

    @classmethod
    def from_list(cls, stored: Sequence[Any]) -> Self:
        """Open a step as JSON spells it."""
        rule, weight, first, second, *receiver = stored
        return cls(rule, weight, frozenset([first] if rule == "decode" else first), frozenset(second), *receiver)

    def to_list(self) -> list[Any]:
        """Return the step as JSON spells it."""
        first = min(self.first) if self.rule == "decode" else sorted(self.first)
        step = [self.rule, self.weight, first, sorted(self.second)]
        return step if self.receiver is None else [*step, self.receiver]

    def renamed(self, names: Sequence[int]) -> Self:
        """Return the same step with each message `v` called `names[v]`."""
        first, second = (frozenset(names[v] for v in messages) for messages in (self.first, self.second))
        return self._replace(first=first, second=second)

    def gain(self, network: Network) -> int:
        """Return the constant on the right of the weighted inequality."""
        return self.weight * network.weight(self.first) if self.rule == "decode" else 0

    def sides(self, network: Network) -> tuple[list[Messages], list[Messages]]:
        """Return the sets that the inequality adds, and those that it subtracts, without the empty set."""
        first, second = self.first, self.second
        if self.rule == "decode":
            need = network.needs.at(min(first), self.receiver) or 0
            added, subtracted = [second], [second.intersection(network.needs.heard.row(need).tolist())]
        elif self.rule == "merge":
            added, subtracted = [first, second], [first | second, first & second]
        else:
            added, subtracted = [second], [first]
        return [messages for messages in added if messages], [messages for messages in subtracted if messages]


def acyclic_proof(network: Network, chain: Sequence[int]) -> list[Step]:
    """Prove 1 over the weight of a chain of messages, each of which has a receiver that hears those before it."""
    needs, steps = network.needs, []
    for i, v in enumerate(chain):
        k = next(k for k in needs.of_message(v) if set(chain[:i]).issubset(needs.heard.row(k).tolist()))
        receiver = None if k == v else int(needs.receivers[k])
        steps.append(Step("decode", 1, frozenset([v]), frozenset(chain[: i + 1]), receiver))
    return steps[::-1]


def coefficients(network: Network, steps: Iterable[Step]) -> Counter[Messages]:
    """Add the steps up, and return the coefficient of each g(S)."""
    total: Counter[Messages] = Counter()
    for step in steps:
        for weight, side in zip((step.weight, -step.weight), step.sides(network), strict=True):
            for messages in side:
                total[messages] += weight
    return total


def totals(network: Network, steps: Sequence[Step]) -> tuple[int, int]:
    """Return c and k, where the steps add up to cβ ≥ k."""
    return (+coefficients(network, steps)).total(), sum(step.gain(network) for step in steps)


def trimmed(network: Network, steps: Sequence[Step]) -> tuple[Step, ...]:
    """Return a proof of a bound that is no weaker, without needless messages and steps, and with larger sets first."""
    while (shorter := _without_needless_steps(network, _on_decoded_messages(steps))) != list(steps):
        steps = shorter
    common = gcd(*(step.weight for step in steps))
    return tuple(step._replace(weight=step.weight // common) for step in steps)


def _on_decoded_messages(steps: Sequence[Step]) -> list[Step]:
    """Strike out the messages that no step decodes. Then drop the steps that say nothing, and join equal ones."""
    decoded = frozenset().union(*(step.first for step in steps if step.rule == "decode"))
    weights: Counter[Step] = Counter()
    for rule, weight, first, second, receiver in steps:
        first, second = first & decoded, second & decoded
        if rule == "merge" and not (first <= second or second <= first):
            weights[Step(rule, 1, min(first, second, key=sorted), max(first, second, key=sorted))] += weight
        elif rule == "decode" or (rule == "subset" and first != second):
            weights[Step(rule, 1, first, second, receiver)] += weight
    return sorted((step._replace(weight=weight) for step, weight in weights.items()), key=_place)


def _place(step: Step) -> tuple[Any, ...]:
    return -len(step.first | step.second), step.rule != "merge", sorted(step.second), sorted(step.first), step.rule


def _without_needless_steps(network: Network, steps: list[Step]) -> list[Step]:
    total, (positive, gain), kept = coefficients(network, steps), totals(network, steps), []
    for step in steps:
        own = coefficients(network, [step])
        rest = positive + sum(max(0, total[messages] - own[messages]) - max(0, total[messages]) for messages in own)
        if (left := gain - step.gain(network)) > 0 and Fraction(rest, left) <= Fraction(positive, gain):
            total.subtract(own)
            positive, gain = rest, left
        else:
            kept.append(step)
    return kept
