"""This is the exact check that every answer passes. It shares no code with any engine.

Each function returns what is wrong, in words, or None.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from lcg_core.problem.network import Ints, Network
from lcg_core.verifiers.antennas import generic_ranks
from lcg_core.verifiers.ranks import exact_ranks, reduced


def decoding_fault(
    network: Network, precoders: ArrayLike, needs: Iterable[int] | None = None, antennas: int = 1
) -> str | None:
    """Check that at each need of a message v, rank(V_v, V_heard) − rank(V_heard) is its number of vectors.

    `precoders` are integers of shape (messages, streams, dimensions), where a message has as many rows as its weight.
    The ranks are over the network's field. By default all `needs` are checked.

    With several antennas a vector arrives as h ⊗ V, for a generic channel h from its source. `generic_ranks`
    says how those are ranked.
    """
    try:
        sent = np.asarray(precoders, dtype=np.int64)
    except ValueError:
        return "the messages do not all have the same number of vectors, of the same length"
    if len(sent) != (network.messages if network.weights is None else network.weights.sum()):
        return f"there are precoders for {len(sent)} messages, and the network has {network.messages}"
    if sent.ndim != 3 or not sent.size:
        return "each message needs a list of vectors"
    sent = reduced(sent, network.field)
    if _on_separate_axes(network, sent):
        return None
    counts = network.weight_of * sent.shape[1]
    clear_streams = exact_ranks(network, sent) if antennas == 1 else generic_ranks(network, sent, antennas)
    wanted, receivers = network.wants
    for k in range(len(wanted)) if needs is None else needs:
        v, heard = wanted[k], network.heard_at(k)
        if (clear := clear_streams(v, heard)) != counts[v]:
            name, who = network.message_name(v), network.receiver_name(receivers[k])
            what = f" message {name}" if network.stated_needs or network.receiver_labels else ""
            what += f" modulo {network.field}" if network.field else ""
            return (
                f"receiver {who} cannot decode{what}: {clear} of its {counts[v]} streams "
                f"stand clear of what it hears (messages {_some(list(map(network.message_name, heard)))})"
            )
    return None


def entry_fault(network: Network, precoders: Ints) -> str | None:
    if network.field and precoders.size and not 0 <= precoders.min() <= precoders.max() < network.field:
        return f"over GF({network.field}) the entries of the precoders are 0 to {network.field - 1}"
    return None


def coloring_fault(
    network: Network, precoders: Ints, colors: ArrayLike, orthogonal: bool, antennas: int = 1
) -> str | None:
    """Check that `colors` stand behind `precoders`, which decode.

    With one vector for each colour, decoding leaves no room for a clash, so the counts remain to check.
    """
    messages, streams, dimensions = precoders.shape
    try:
        held = np.asarray(colors, dtype=np.int64)
    except ValueError:
        held = np.empty(0, np.int64)
    if held.shape != (messages, streams):
        return "there is not one colour for each message and stream"
    names = np.array(sorted(set(held.ravel().tolist())))
    held, vectors, example = names.searchsorted(held), precoders.reshape(-1, dimensions), np.empty(len(names), np.int64)
    example[held.ravel()] = places = np.arange(len(vectors))
    others = np.flatnonzero((examples := example[held.ravel()]) != places)
    if np.count_nonzero(differs := vectors[others] != vectors[examples[others]]):
        return f"colour {names[held.ravel()[others[differs.any(axis=1)][0]]]} stands for two different vectors"
    if orthogonal and len(names) <= dimensions and np.count_nonzero(vectors) > len(vectors):
        mixed = names[np.count_nonzero(vectors[example], axis=1).argmax()]
        return f"orthogonal access sends in one time slot, and colour {mixed} sends in several"
    if len(names) <= dimensions:
        return None
    if orthogonal:
        return f"orthogonal access has {len(names)} colours in {dimensions} time slots"
    if antennas > 1:  # A receiver can then tell more colours apart than there are dimensions.
        return None
    needs = network.split().needs
    (message, need), seen = needs.touched.pairs(), np.zeros((len(needs.wanted), len(names)), dtype=bool)
    seen[need[:, None], held[message]] = True
    if (counts := seen.sum(axis=1)).max() > dimensions:
        receiver = needs.receivers[counts.argmax()]
        return f"receiver {network.receiver_name(receiver)} sees {counts.max()} colours in {dimensions} dimensions"
    return None


def acyclic_bound_fault(network: Network, messages: Sequence[int], dof: Fraction, antennas: int = 1) -> str | None:
    """Check that each of `messages` has a receiver that hears all the earlier ones, and so proves the bound `dof`.

    N antennas part any N sources, so the first N messages need hear nothing if their sources differ.
    """
    if fault := membership_fault(network, messages):
        return fault
    sources = [0] if antennas == 1 else network.source_of[list(messages)].tolist()
    for i, v in enumerate(() if _hear_all_earlier(network, messages) else messages):
        if not i or (antennas > 1 and len(set(sources[:i])) < antennas and sources[i] not in sources[:i]):
            continue
        needs, earlier = network.needs, set(messages[:i])
        unheard, k = min(
            ((earlier.difference(needs.heard.row(k).tolist()), k) for k in needs.of_message(v)),
            key=lambda pair: len(pair[0]),
        )
        if unheard:
            receiver, message = network.receiver_name(needs.receivers[k]), network.message_name(min(unheard))
            return f"the bound does not hold: receiver {receiver} does not hear message {message}"
    return claimed_bound_fault(
        network, dof, min(antennas, len(set(sources))), network.weight(messages), "bound's messages"
    )


def star_bound_fault(network: Network, messages: Sequence[int], dof: Fraction, antennas: int) -> str | None:
    """Check that a receiver of the first message v hears the K others, so that (K − N + 1)·d(v) + Σ d(u) ≤ K."""
    if fault := membership_fault(network, messages):
        return fault
    (wanted, *others), needs = messages, network.needs
    if len(others) < antennas or len(set(network.source_of[list(messages)].tolist())) < len(messages):
        return f"the bound does not hold: a star has more than {antennas} messages, all from different sources"
    if not any(set(others) <= set(needs.heard.row(k).tolist()) for k in needs.of_message(wanted)):
        name = network.message_name(wanted)
        return f"the bound does not hold: no receiver of message {name} hears all of the star's other messages"
    weight = (len(others) - antennas + 1) * network.weight([wanted]) + network.weight(others)
    return claimed_bound_fault(network, dof, len(others), weight, "bound's messages")


def claimed_bound_fault(network: Network, dof: Fraction, limit: int, weight: int, argument: str) -> str | None:
    """Check `dof` against an argument that `weight` times the DoF is at most `limit`. No message has a DoF above 1."""
    if dof.numerator * weight >= dof.denominator * limit or dof * int(network.weight_of.max()) >= 1:
        return None
    return f"the {argument} prove {Fraction(limit, weight) if weight else 'nothing'}, not {dof}"


def _hear_all_earlier(network: Network, messages: Sequence[int]) -> bool:
    """Prove a chain quickly: leave out the needs that hold an earlier message, or count the arcs that go forwards."""
    size, to_go = len(messages), np.zeros(network.messages, np.int64)  # 0 outside the chain
    for i, v in enumerate(messages):
        to_go[v] = size - i
    if network.holding:
        wanted, (held, needs) = network.wants.wanted, network.links.T
        return set(messages) <= set(np.delete(wanted, needs[to_go[held] > to_go[wanted[needs]]]).tolist())
    ends = to_go.take(network.arcs)
    return (
        not network.groupcast
        and int(np.count_nonzero((ends[:, 0] > ends[:, 1]) * ends[:, 1])) >= size * (size - 1) // 2
    )


def membership_fault(network: Network, messages: Sequence[int]) -> str | None:
    if not messages or len(set(messages)) < len(messages):
        return "the bound names no message, or one twice"
    if min(messages) < 0 or max(messages) >= network.messages:
        return "the bound names a message that the network does not have"
    return None


def _on_separate_axes(network: Network, sent: Ints) -> bool:
    """Say whether each message lies on one axis that none that it hears shares, which quickly proves decoding."""
    if network.weights is not None or sent.shape[1] > 1:
        return False
    messages, axes = np.divmod(np.flatnonzero(sent != 0), sent.shape[2])
    if len(messages) != len(sent) or np.count_nonzero(messages[1:] == messages[:-1]):
        return False
    if network.holding:  # Each need must hold all the others on its axis.
        own = axes[network.wants.wanted]
        held = np.count_nonzero(axes[network.links[:, 0]] == own[network.links[:, 1]])
        return bool(held == (np.bincount(axes)[own] - 1).sum())
    ends = axes.take(network.arcs)
    return not np.count_nonzero(ends[:, 0] == ends[:, 1])


def _some(messages: list[str]) -> str:
    return ", ".join(messages[:12]) + (", …" if len(messages) > 12 else "") or "none"
