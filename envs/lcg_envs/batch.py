"""Many episodes in flat arrays, as the compiled kernels read them. There is no cap on size."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.lanes import PRIME
from lcg_core.problem.network import Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.instance import Constraint, Instance, Rules
from lcg_envs.vectors import candidate_terms

DEFER = 0
SEEDS = 2**31
BLAME_UNIT = 2**16  # Blame is counted in integers, and this is what one step adds.

EPISODE = np.dtype(
    [
        ("constraint", np.int32),
        ("messages", np.int32),
        ("nodes", np.int32),  # Its messages, and then its listeners
        ("prime", np.int32),  # Its field, or a prime that stands for the rationals
        ("candidates", np.int32),
        ("dimensions", np.int32),
        ("antennas", np.int32),
        ("version", np.int32),
        ("limit", np.int32),  # B
        ("local_until", np.int32),  # ⌊αB⌋
        ("seed", np.int32),  # Whatever is random in an episode follows from this, not from its batch.
        ("step", np.int32),
        ("deferred", np.int32),
        ("running", np.int32),
    ]
)

# A message that several receivers want has a node for each. The first chooses, and the others are *listeners*, which
# nobody hears and whose records follow the first.
# After `choice` comes a short memory, with which a policy can avoid going in circles.
MESSAGE = np.dtype(
    [
        ("source", np.int32),  # Messages from one source share a channel.
        ("listens", np.int32),
        ("sibling", np.int32),  # How far it is to the next node of the same message, in a ring
        ("choice", np.int32),  # DEFER, or 1 + the candidate held
        ("last", np.int32),  # The choice most lately rolled back,
        ("before", np.int32),  # and the one before it.
        ("rollbacks", np.int32),
        ("evicted", np.int32),  # Whether `last` had already survived a step.
        ("changed", np.int32),  # The step at which `choice` last changed.
        ("blame", np.int32),  # It grows with each step that the message ends deferred, and fades slowly.
    ]
)


class Batch(NamedTuple):
    """Episode `e` owns messages `first[e]:first[e + 1]`; message `v` owns links `start[v]:start[v + 1]`."""

    episodes: NDArray[Any]  # EPISODE
    messages: NDArray[Any]  # MESSAGE
    first: Ints
    start: Ints
    neighbor: Ints  # For each link, the message at its other end
    direction: NDArray[np.uint8]  # For each link, HEARS, HEARD_BY or both
    terms: NDArray[np.int32]  # The candidate vectors of every dimension and version in the batch
    first_terms: Ints  # For each episode, where its own start

    @classmethod
    def begin(cls, instances: Sequence[Instance], seeds: Sequence[int], rules: Rules) -> "Batch":
        """Begin one episode for each instance, with every message deferred."""
        episodes = np.array(
            [opening(instance, seed, rules) for instance, seed in zip(instances, seeds, strict=True)], EPISODE
        )
        first = offsets(episodes["nodes"])
        graphs = [instance.graph.neighbors for instance in instances]
        messages = np.zeros(first[-1], MESSAGE)
        for instance, start in zip(instances, first.tolist(), strict=False):
            open_nodes(instance, messages[start : start + instance.graph.messages])
        return cls(
            episodes,
            messages,
            first,
            offsets(np.concatenate([graph.degrees() for graph in graphs])),
            np.concatenate([graph.members + shift for graph, shift in zip(graphs, first, strict=False)]),
            np.concatenate([instance.directions for instance in instances]),
            *catalogue(episodes),
        )

    def only(self, kept: NDArray[np.bool_]) -> "Batch":
        """Return a copy with the `kept` episodes alone."""
        stays, degrees = kept.repeat(self.episodes["nodes"]), np.diff(self.start)
        links, episodes = stays.repeat(degrees), self.episodes[kept]
        return Batch(
            episodes,
            self.messages[stays],
            offsets(episodes["nodes"]),
            offsets(degrees[stays]),
            (stays.cumsum() - 1)[self.neighbor[links]],
            self.direction[links],
            self.terms,
            self.first_terms[kept],
        )

    def joined(self, later: "Batch") -> "Batch":
        """Return a copy with the episodes of `later` after its own."""
        episodes = np.concatenate([self.episodes, later.episodes])
        return Batch(
            episodes,
            np.concatenate([self.messages, later.messages]),
            np.concatenate([self.first, later.first[1:] + self.first[-1]]),
            np.concatenate([self.start, later.start[1:] + self.start[-1]]),
            np.concatenate([self.neighbor, later.neighbor + self.first[-1]]),
            np.concatenate([self.direction, later.direction]),
            *catalogue(episodes),
        )

    def choices(self, episode: int) -> Ints:
        return self.messages["choice"][self.first[episode] :][: self.episodes["messages"][episode]].astype(np.int64)

    def state(self, episode: int) -> NDArray[Any]:
        """Return a copy of an episode's MESSAGE records."""
        return self.messages[self.first[episode] : self.first[episode + 1]].copy()

    def resume(self, episode: int, state: NDArray[Any]) -> None:
        """Let an episode that has just begun start from the `state` of an unfinished one: its choices and its blame."""
        messages = self.messages[self.first[episode] : self.first[episode + 1]]
        messages[:] = state
        messages["rollbacks"] = messages["changed"] = 0
        self.episodes["deferred"][episode] = np.count_nonzero(self.choices(episode) == DEFER)


def opening(instance: Instance, seed: int, rules: Rules) -> tuple[int, ...]:
    """Return the EPISODE record before the first step."""
    size, local_until = instance.network.messages, int(rules.alpha * rules.steps + 1e-9)
    sizes = size, instance.graph.messages, instance.network.field or PRIME, instance.candidates, instance.dimensions
    return (
        instance.constraint,
        *sizes,
        instance.antennas,
        instance.version,
        rules.steps,
        local_until,
        seed,
        0,
        size,
        True,
    )


def open_nodes(instance: Instance, nodes: NDArray[Any]) -> None:
    """Fill in the MESSAGE records, which are zero, as they stand before the first step."""
    network = instance.network
    nodes["source"][: network.messages] = network.source_of
    for listener in range(network.messages, len(nodes)):
        v = network.needs.wanted[listener]
        nodes["source"][listener], nodes["listens"][listener] = nodes["source"][v], True
        nodes["sibling"][[v, listener]] = listener - v, v + nodes["sibling"][v] - listener


def catalogue(episodes: NDArray[Any]) -> tuple[NDArray[np.int32], Ints]:
    """Return a batch's `terms` and `first_terms`."""
    dimensions = np.where(episodes["constraint"] == Constraint.RANK_REDUCTION, episodes["dimensions"], 1)
    wanted = list(
        zip(dimensions.tolist(), episodes["version"].tolist(), (episodes["prime"] != 2).tolist(), strict=True)
    )
    terms = {key: candidate_terms(*key) for key in wanted}
    first = dict(zip(terms, accumulate(map(len, terms.values()), initial=0), strict=False))
    return np.concatenate(list(terms.values())), np.array([first[key] for key in wanted])


@kernel(forceinline=True)
def next_sibling(batch: Batch, node: int, first: int) -> int:
    """Step round the nodes of a message, from its node `first` on. After the last comes −1."""
    following = node + batch.messages[node].sibling
    return -1 if following == first else following


def offsets(sizes: NDArray[Any]) -> Ints:
    """Return where each of consecutive blocks starts, and where the last ends."""
    ends = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=ends[1:])
    return ends
