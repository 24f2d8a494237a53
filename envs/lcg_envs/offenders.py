"""Whom a receiver must stop hearing, so that its own vector decodes.

It nulls what it hears in turn, for as long as its own vector stays clear. The messages left over are its *offenders*.
Colours count as vectors in general position.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg_core.algebra.elimination import GENERIC, RESPONSE, Tableau, clear, null, respond, room_for_tableaux
from lcg_core.algebra.receivers import Receivers
from lcg_core.problem.network import HEARS, Ints
from lcg_core.runtime.kernels import kernel
from lcg_envs.batch import DEFER, Batch
from lcg_envs.filters import candidates_of, response, write_filter, write_free
from lcg_envs.instance import Constraint


class Offenders(NamedTuple):
    """Link `k` of the receiver leads to an offender against candidate `c` if `passes[filter_of[c], k]`."""

    filter_of: Ints
    passes: NDArray[np.bool_]


@kernel(inline="always")
def offenders(batch: Batch, receivers: Receivers, e: int, v: int, step: int) -> Offenders:
    """Receiver `v` of episode `e` nulls first the choices made at `step`, and then the messages with the most blame."""
    links = _in_turn(batch, v, step)
    if batch.episodes[e].constraint == Constraint.RANK_REDUCTION:
        return _against_vectors(batch, receivers, e, v, links)
    return _against_colors(batch, e, v, links)


@kernel
def most_colors(episode: Any) -> int:
    """Return how many colours a receiver may see, its own included."""
    is_local = episode.constraint == Constraint.LOCAL_COLORING and episode.step <= episode.local_until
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
def _against_vectors(batch: Batch, receivers: Receivers, e: int, v: int, links: Ints) -> Offenders:
    """One elimination serves every candidate.

    Each interferer that adds a dimension gets a filter which passes it, and nulls the others that add one. The
    offenders are those that pass the latest of these filters that the candidate passes.
    """
    episode, terms, first = batch.episodes[e], candidates_of(batch, e), batch.start[v]
    space, prime = np.int64(episode.dimensions * episode.antennas), np.int64(episode.prime)
    tableau, columns = Tableau(room_for_tableaux(1, space), 0, int(space), int(prime)), GENERIC + space
    found = Offenders(np.zeros(len(terms), np.int64), np.zeros((columns, batch.start[v + 1] - first), np.bool_))
    filters = np.empty((columns, 2 * episode.dimensions + 1), np.int64)
    taken, count, others = np.empty(space, np.int64), 0, 0
    clear(tableau)
    for link in links:
        column = null(tableau, receivers.arrivals, batch.neighbor[link])
        if column < 0:
            links[others], others = link, others + 1  # Those without a filter gather at the front.
        else:
            found.passes[column, link - first], taken[count], count = True, column, count + 1
    for link in links[:others]:
        respond(tableau, receivers.arrivals, batch.neighbor[link])
        for column in range(GENERIC, columns):
            found.passes[column, link - first] = tableau.words[0, RESPONSE, column] != 0
    free = write_free(tableau, receivers.channels, v, filters, np.int64(0))
    for i in range(count):
        write_filter(tableau, taken[count - 1 - i], receivers.channels, v, filters, free + i)
    for c in range(episode.candidates):
        i = 0
        while response(filters, i, terms, c, prime) == 0:
            i += 1
        found.filter_of[c] = 0 if i < free else taken[count - 1 - (i - free)]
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
