"""Solve the parts of a network apart, and compose their schemes and their proofs. Here β is 1/DoF.

The strongly connected parts of the side information have an order in which each hears all the earlier ones. So they
take turns, and their β add.

A *module* is a part that each other message treats alike: it hears all of it or none, and is heard by all or none. The
*outer* network has one message for each module. Two modules with no conflict between them share their dimensions, so β
is the larger of theirs. Otherwise each message of the outer scheme carries a module's scheme, and β multiplies, as in a
lexicographic product.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice, zip_longest
from math import lcm

import numpy as np

from lcg_core.answers.bound import Bound
from lcg_core.answers.proof import Messages, Step, acyclic_proof, coefficients, totals
from lcg_core.answers.scheme import Scheme
from lcg_core.problem.needs import distinct
from lcg_core.problem.network import Ints, Network
from lcg_solvers.bounds.floors import MOST_MESSAGES
from lcg_solvers.context import MOST_DIMENSIONS, MOST_STREAMS, Context, Steps
from lcg_solvers.state import Kind, SearchState
from lcg_solvers.structure.cliques import Found

MOST_STEPS, MOST_PROOF_ENTRIES = 1500, 500_000  # A longer proof is slow to trim, or passes the verifier's limit.
MOST_SCHEME_ENTRIES = 10_000_000  # The parts' streams multiply, and a larger scheme takes seconds to write.
MOST_PLAIN_MESSAGES = 4  # So few messages are settled by a chain and a cover, with no need to set them apart.
WORK_PER_PAIR = 3000  # This is the nominal cost of asking whether two messages are in one module.


def taking_turns(context: Context) -> Steps:
    """Work on each strongly connected part, and add up their chains, their proofs and their schemes."""
    state, owners = context.state, context.state.owners[context.reduction.kept]
    parts = [distinct(owners)[part] for part in strong_parts(state.stated.subnetwork(distinct(owners)))]
    yield len(distinct(owners)) ** 3 // 4
    *others, largest = sorted(map(len, parts))
    if not others or (largest > MOST_MESSAGES and others[-1] <= MOST_PLAIN_MESSAGES):  # That is the whole over again.
        return
    inner = [SearchState(state.stated.subnetwork(part), state.question) for part in parts]
    place = np.concatenate([part[own.owners] for part, own in zip(parts, inner, strict=True)]).argsort(kind="stable")

    def compose(schemes: list[Scheme]) -> None:
        chains = (part[own.owners[own.acyclic.messages]].tolist() for part, own in zip(parts, inner, strict=True))
        chain = list(dict.fromkeys(v for own in chains for v in own))
        state.take_acyclic(Found(chain, largest=all(own.acyclic.largest for own in inner)))
        if (precoders := _in_turns(schemes)) is not None:
            context.offer_built(Scheme(precoders[place]), Kind.SUBSPACE)
        if sum(1 / own.bound.dof for own in inner) > 1 / state.bound.dof:
            names = [part.tolist() for part in parts]
            earlier = [frozenset().union(*names[:i]) for i in range(len(parts))]
            _tighten(context, _proof_of_parts(inner, names, [(i, 1, heard) for i, heard in enumerate(earlier)]))

    yield from _solving(context, inner, compose)


def composing(context: Context) -> Steps:
    """Work on each module and on the outer network, and offer what their answers give together."""
    state, network = context.state, context.reduction.network
    parts = find_parts(network)
    yield WORK_PER_PAIR * network.messages**2 // 2
    if len(parts) < 2 or min(map(len, parts)) == 1 < len(parts) - 1:  # A product gains nothing from a part of one.
        return
    outer = SearchState(network.subnetwork(np.array([part[0] for part in parts])), state.question)
    if len(parts) == 2 and len(outer.network.arcs):  # These take turns.
        return
    inner = [SearchState(network.subnetwork(part), state.question) for part in parts]
    names = [context.reduction.kept[part].tolist() for part in parts]

    def compose(schemes: list[Scheme]) -> None:
        if (precoders := _product(schemes[0], schemes[1:])) is not None:
            context.offer_built(Scheme(precoders[np.argsort(np.concatenate(parts))]), Kind.SUBSPACE)
        _tighten(context, _proof_of_product(outer, inner, names))

    yield from _solving(context, [outer, *inner], compose)


def _solving(context: Context, parts: Sequence[SearchState], compose: Callable[[list[Scheme]], None]) -> Steps:
    """Give each part a round in turn, and `compose` their schemes whenever an answer has changed."""
    composed = None
    for works in zip_longest(*map(context.solve_part, parts), fillvalue=0):
        schemes = [part.best.scheme for part in parts if part.best]
        answers = [scheme.dof for scheme in schemes], [part.bound.dof for part in parts]
        if answers != composed and len(schemes) == len(parts) and context.clock.remaining:
            composed = answers
            compose(schemes)
        yield sum(works)


def _tighten(context: Context, proof: Iterator[Step]) -> None:
    if "exact" in context.engines and len(steps := list(islice(proof, MOST_STEPS))) < MOST_STEPS:
        bound = Bound.shannon(context.state.stated, steps)
        if sum(len(step.first) + len(step.second) for step in bound.proof or ()) <= MOST_PROOF_ENTRIES:
            context.state.tighten(bound)


def strong_parts(network: Network) -> list[Ints]:
    """List the strongly connected parts of the side information. No receiver holds a message of an earlier part."""
    (needs, held), reaches = network.held.pairs(), np.eye(network.messages, dtype=bool)
    reaches[network.wants.wanted[needs], held] = True
    for v in range(network.messages):  # Warshall's algorithm
        reaches[reaches[:, v]] |= reaches[v]
    leaders = (reaches & reaches.T).argmax(axis=1)
    return [np.flatnonzero(leaders == v) for v in sorted(distinct(leaders), key=lambda v: -reaches[v].sum())]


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


def _in_turns(schemes: Sequence[Scheme]) -> Ints | None:
    """Return the precoders of one part after another, each in dimensions of its own, or None if they are too large."""
    streams = lcm(*(scheme.streams for scheme in schemes))
    widths = [scheme.dimensions * streams // scheme.streams for scheme in schemes]
    if sum(len(scheme.precoders) for scheme in schemes) * streams * sum(widths) > MOST_SCHEME_ENTRIES:
        return None
    starts = np.cumsum([0, *widths])
    return np.concatenate([_placed(scheme, streams, starts[i], starts[-1]) for i, scheme in enumerate(schemes)])


def _product(outer: Scheme, schemes: Sequence[Scheme]) -> Ints | None:
    """Return the precoders of one module after another, each on its outer ones, or None if they are too large."""
    streams = lcm(*(scheme.streams for scheme in schemes))
    width = max(scheme.dimensions * streams // scheme.streams for scheme in schemes)
    if streams * outer.streams > MOST_STREAMS or width * outer.dimensions > MOST_DIMENSIONS:
        return None
    carried = zip(outer.precoders, schemes, strict=True)
    return np.concatenate([np.kron(carrier[None], _placed(scheme, streams, 0, width)) for carrier, scheme in carried])


def _placed(scheme: Scheme, streams: int, start: int, width: int) -> Ints:
    """Repeat a scheme to have so many streams, and put it from `start` on among `width` dimensions."""
    scheme = scheme.repeated(streams // scheme.streams)
    return np.pad(scheme.precoders, [(0, 0), (0, 0), (start, width - start - scheme.dimensions)])


def _proof_of_product(outer: SearchState, inner: Sequence[SearchState], names: Sequence[list[int]]) -> Iterator[Step]:
    """Restate the outer proof for whole modules. Where it decodes a message, put that module's proof instead."""

    def whole(chosen: Messages) -> Messages:
        return frozenset(v for i in chosen for v in names[i])

    outer_steps, scale, decoded = outer.bound.steps(outer.network), _scale(inner), []
    if not len(outer.network.arcs):
        outer_steps = acyclic_proof(outer.network, [min(range(len(inner)), key=lambda i: inner[i].bound.dof)])
    for step in outer_steps:
        if step.rule != "decode":
            yield Step(step.rule, step.weight * scale, whole(step.first), whole(step.second))
            continue
        (i,), heard = step.first, whole(frozenset().union(*step.sides(outer.network)[1]))
        yield Step("subset", step.weight * scale, whole(step.first) | heard, whole(step.second))
        decoded.append((i, step.weight, heard))
    yield from _proof_of_parts(inner, names, decoded)


def _proof_of_parts(
    inner: Sequence[SearchState], names: Sequence[list[int]], decoded: Sequence[tuple[int, int, Messages]]
) -> Iterator[Step]:
    """For each `(i, times, heard)`, prove that part `i` adds its β to what it has `heard`, `times` the scale over."""
    proofs, scale = [_from_all_to_none(part) for part in inner], _scale(inner)
    for i, times, heard in decoded:
        uses, proof = proofs[i]
        for own in proof:
            rule, weight, first, second, receiver = own.renamed(names[i])
            first = first if rule == "decode" else first | heard
            yield Step(rule, weight * times * scale // uses, first, second | heard, receiver)


def _scale(parts: Sequence[SearchState]) -> int:
    return lcm(*(_from_all_to_none(part)[0] for part in parts))


def _from_all_to_none(part: SearchState) -> tuple[int, list[Step]]:
    """Return c, and steps that add up to exactly c·g(all) − c·g(∅) ≥ k. That survives adding a set to every set."""
    steps, everything = list(part.bound.steps(part.stated)), frozenset(range(part.stated.messages))
    uses = totals(part.stated, steps)[0]
    for messages, weight in coefficients(part.stated, steps).items():
        if weight:
            steps.append(
                Step("subset", abs(weight), *((messages, everything) if weight > 0 else (frozenset(), messages)))
            )
    return uses, steps
