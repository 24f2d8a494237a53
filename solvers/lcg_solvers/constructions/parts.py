"""Solve the parts of a network apart, and compose their schemes and their proofs.

A part, or module, is a set of messages that each other message treats alike: it hears all of them or none, and is heard
by all or none. The *outer* network has one message for each part. With β = 1/DoF, this covers three cases:

- Two parts with no conflict between them share their dimensions, so β is the larger of theirs.
- If one of two parts hears the other, they take turns, and their β add.
- Otherwise each message of the outer scheme carries a part's scheme, and β multiplies, as in a lexicographic product.
"""

from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from math import lcm

import numpy as np

from lcg_core.answers.bound import Bound
from lcg_core.answers.proof import Messages, Step, acyclic_proof, coefficients, totals
from lcg_core.answers.scheme import Scheme
from lcg_core.problem.network import Ints, Network
from lcg_solvers.context import MOST_DIMENSIONS, MOST_STREAMS, Context, Steps
from lcg_solvers.state import Kind, SearchState

MOST_STEPS = 1500  # A longer proof is slow to trim, and could pass the verifier's limits.
WORK_PER_PAIR = 3000  # This is the nominal cost of asking whether two messages are in one part.


def composing(context: Context) -> Steps:
    """Work on each part and on the outer network in turn, and offer what their answers give together."""
    state, network = context.state, context.reduction.network
    parts = find_parts(network)
    yield WORK_PER_PAIR * network.messages**2 // 2
    if len(parts) < 2 or min(map(len, parts)) == 1 < len(parts) - 1:  # A product gains nothing from a part of one.
        return
    outer = SearchState(network.subnetwork(np.array([part[0] for part in parts])), state.question)
    inner = [SearchState(network.subnetwork(part), state.question) for part in parts]
    names = [context.reduction.kept[part].tolist() for part in parts]
    place, composed = np.argsort(np.concatenate(parts)), None
    for works in zip_longest(*map(context.solve_part, [outer, *inner]), fillvalue=0):
        answers = [(part.best and part.best.scheme.dof, part.bound.dof) for part in (outer, *inner)]
        if answers != composed:
            composed = answers
            schemes = [part.best.scheme for part in (outer, *inner) if part.best]
            if (
                len(schemes) > len(parts)
                and (precoders := _precoders(outer.network, schemes[0], schemes[1:])) is not None
            ):
                context.offer_built(Scheme(precoders[place]), Kind.SUBSPACE)
            if (
                "exact" in context.engines
                and len(steps := list(islice(_proof(outer, inner, names), MOST_STEPS))) < MOST_STEPS
            ):
                state.tighten(Bound.shannon(state.network, steps))
        yield sum(works)


def find_parts(network: Network) -> list[Ints]:
    """Divide the messages into parts, each as large as it can be without being the whole network."""
    size, everything = network.messages, 2**network.messages - 1
    # The low half of a message's word is what it hears, and the high half is what hears it.
    words = [0] * size
    for u, v in network.arcs.tolist():
        words[v] |= 1 << u
        words[u] |= 1 << size + v
    parts, taken = [], 0
    for v in range(size):
        if taken >> v & 1:
            continue
        part = 1 << v
        for u in range(v + 1, size):
            grown, new = part, 1 << u & ~part
            while new and not new & taken and grown | new != everything:  # Take in whatever tells a member from v.
                grown |= (last := 1 << new.bit_length() - 1)
                differing = words[last.bit_length() - 1] ^ words[v]
                new = (new | differing | differing >> size) & everything & ~grown
            part = part if new else grown
        parts.append(np.array([u for u in range(size) if part >> u & 1]))
        taken |= part
    return parts


def _precoders(outer: Network, outer_scheme: Scheme, schemes: Sequence[Scheme]) -> Ints | None:
    """Return the composed precoders, one part after another, or None if they would be too large."""
    streams = lcm(*(scheme.streams for scheme in schemes))
    widths = [scheme.dimensions * streams // scheme.streams for scheme in schemes]
    taking_turns = outer.messages == 2 and len(outer.arcs) > 0
    carriers = np.ones((2, 1, 1), np.int64) if taking_turns else outer_scheme.precoders
    width, offsets = (sum(widths), [0, widths[0]]) if taking_turns else (max(widths), [0] * len(widths))
    if streams * carriers.shape[1] > MOST_STREAMS or width * carriers.shape[2] > MOST_DIMENSIONS:
        return None
    blocks = []
    for scheme, carrier, offset, own in zip(schemes, carriers, offsets, widths, strict=True):
        repeated = scheme.repeated(streams // scheme.streams).precoders
        blocks.append(np.kron(carrier[None], np.pad(repeated, [(0, 0), (0, 0), (offset, width - offset - own)])))
    return np.concatenate(blocks)


def _proof(outer: SearchState, inner: Sequence[SearchState], names: Sequence[list[int]]) -> Iterator[Step]:
    """Restate the outer proof for whole parts. Where it decodes a message, put the proof of that part instead."""

    def whole(chosen: Messages) -> Messages:
        return frozenset(v for i in chosen for v in names[i])

    proofs = [_from_all_to_none(part) for part in inner]
    scale = lcm(*(uses for uses, _ in proofs))
    outer_steps = outer.bound.steps(outer.network)
    if not len(outer.network.arcs):
        outer_steps = acyclic_proof(outer.network, [min(range(len(inner)), key=lambda i: inner[i].bound.dof)])
    for step in outer_steps:
        if step.rule != "decode":
            yield Step(step.rule, step.weight * scale, whole(step.first), whole(step.second))
            continue
        (i,), heard = step.first, whole(frozenset().union(*step.sides(outer.network)[1]))
        yield Step("subset", step.weight * scale, whole(step.first) | heard, whole(step.second))
        uses, proof = proofs[i]
        for own in proof:
            rule, weight, first, second, _ = own.renamed(names[i])
            first = first if rule == "decode" else first | heard
            yield Step(rule, weight * step.weight * scale // uses, first, second | heard)


def _from_all_to_none(part: SearchState) -> tuple[int, list[Step]]:
    """Return c, and steps that add up to exactly c·g(all) − c·g(∅) ≥ k. That survives adding a set to every set."""
    steps, everything = list(part.bound.steps(part.network)), frozenset(range(part.network.messages))
    uses = totals(part.network, steps)[0]
    for messages, weight in coefficients(part.network, steps).items():
        if weight:
            steps.append(
                Step("subset", abs(weight), *((messages, everything) if weight > 0 else (frozenset(), messages)))
            )
    return uses, steps
