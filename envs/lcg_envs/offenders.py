"""Whom a receiver must stop hearing, so that its own vector decodes.

It nulls what it hears in turn, for as long as its own vector stays clear. The messages left over are its *offenders*.
Colours count as vectors in general position.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.elimination import null
from lcg_core.problem.network import HEARS, Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import DEFER, Batch
from lcg_envs.filters import response, room_for_filters, seen_from
from lcg_envs.instance import Task


class Offenders(NamedTuple):
    """Link `k` of the receiver leads to an offender against candidate `c` if `passes[filter_of[c], k]`."""

    filter_of: Ints
    passes: NDArray[np.bool_]


@kernel
def offenders(batch: Batch, e: int, v: int, step: int) -> Offenders:
    """Receiver `v` of episode `e` nulls first the choices made at `step`, and then the messages with the most blame."""
    links = _in_turn(batch, v, step)
    if batch.episodes[e].task == Task.RANK_REDUCTION:
        return _against_vectors(batch, e, v, links)
    return _against_colors(batch, e, v, links)


@kernel
def most_colors(episode: Any) -> int:
    """Return how many colours a receiver may see, its own included."""
    is_local = episode.task == Task.LOCAL_COLORING and episode.step <= episode.local_until
    return episode.dimensions if is_local else episode.candidates


@kernel
def _against_colors(batch: Batch, e: int, v: int, links: Ints) -> Offenders:
    colors, first, room = batch.episodes[e].candidates, batch.start[v], most_colors(batch.episodes[e]) - 1
    found = Offenders(np.arange(colors), np.zeros((colors, batch.start[v + 1] - first), np.bool_))
    place, count = np.full(colors, colors), 0
    for link in links:
        color = batch.messages[batch.neighbor[link]].choice - 1
        if place[color] == colors:
            place[color], count = count, count + 1
        found.passes[color, link - first] = True
        for own in range(colors if place[color] >= room else 0):
            found.passes[own, link - first] |= place[color] - (place[own] < place[color]) >= room
    return found


@kernel
def _against_vectors(batch: Batch, e: int, v: int, links: Ints) -> Offenders:
    """One elimination serves every candidate.

    Each interferer that adds a dimension gets a filter which passes it, and nulls the others that add one. The
    offenders are those that pass the latest of these filters that the candidate passes.
    """
    episode, terms, first = batch.episodes[e], batch.terms[batch.first_terms[e] :], batch.start[v]
    filters, folded = room_for_filters(batch, e)
    left = size = len(filters)
    prime = np.int64(episode.prime)
    for link in links:
        other = batch.messages[batch.neighbor[link]]
        seen = seen_from(filters, size, other.source, folded)
        left = null(filters, 0, left, size, response, seen, terms, other.choice - 1, prime)
    found = Offenders(np.zeros(episode.candidates, np.int64), np.zeros((size, batch.start[v + 1] - first), np.bool_))
    for link in links:
        other = batch.messages[batch.neighbor[link]]
        seen = seen_from(filters, size, other.source, folded)
        for i in range(left, size):
            found.passes[i, link - first] = response(seen, i, terms, other.choice - 1, prime) != 0
    seen = seen_from(filters, size, batch.messages[v].source, folded)
    for c in range(episode.candidates):
        while response(seen, found.filter_of[c], terms, c, prime) == 0:
            found.filter_of[c] += 1
    return found


@kernel
def _in_turn(batch: Batch, v: int, step: int) -> Ints:
    """Sort the links to the assigned messages that `v` hears, by insertion, because they are few."""
    (links, keys), count = np.empty((2, batch.start[v + 1] - batch.start[v]), np.int64), 0
    for link in range(batch.start[v], batch.start[v + 1]):
        other = batch.messages[batch.neighbor[link]]
        if batch.direction[link] & HEARS and other.choice != DEFER:
            key, at = other.blame + 2**32 * (other.changed == step), count
            while at and keys[at - 1] < key:
                links[at], keys[at], at = links[at - 1], keys[at - 1], at - 1
            links[at], keys[at], count = link, key, count + 1
    return links[:count]
