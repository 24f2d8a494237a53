"""Tiny problems with groupcast, weights and fields, and their mathematics written out plainly."""

from fractions import Fraction
from itertools import permutations, product

import numpy as np
from hypothesis import strategies as st

import known
from lcg.solving.request import stated_network
from lcg_formats.reading import as_document


def random_problem(size, seed, field=None, heaviest=1):
    """A request in which each message has a receiver, and a few more receivers want one or two messages."""
    rng = np.random.default_rng(seed)
    wants = [[v] for v in range(size)] + [rng.permutation(size)[: rng.integers(1, 3)].tolist() for _ in range(seed % 4)]
    share = rng.uniform(0.3, 0.8)
    receivers = [
        {"wants": own, "knows": [u for u in range(size) if u not in own and rng.random() < share]} for own in wants
    ]
    request = {"messages": size, "receivers": [receivers[j] for j in rng.permutation(len(receivers))], "field": field}
    return request | (
        {"weights": [heaviest, *rng.integers(heaviest + 1, size=size - 1).tolist()]} if heaviest > 1 else {}
    )


def problems(most, fields=(None, 2, 3, 5), heaviest=(1, 2)):
    return st.builds(
        random_problem, st.integers(2, most), st.integers(0, 10**6), *map(st.sampled_from, (fields, heaviest))
    )


def network(request):
    return stated_network(as_document(request))


def needs(request):
    """Each message that a receiver wants, with the others that it hears."""
    everything = set(range(request["messages"]))
    return [(v, everything - {v, *one["knows"]}) for one in request["receivers"] for v in one["wants"]]


def weights(request):
    return request.get("weights") or [1] * request["messages"]


def rank(vectors, field):
    if field is None:
        return known.rank(vectors)
    rows, found = [[int(a) % field for a in vector] for vector in vectors], 0
    while rows := [row for row in rows if any(row)]:
        top, found = rows.pop(), found + 1
        column = next(i for i, a in enumerate(top) if a)
        rows = [[(a * top[column] - t * row[column]) % field for a, t in zip(row, top, strict=True)] for row in rows]
    return found


def decodes(request, precoders):
    for v, heard in needs(request):
        noise = [vector for u in heard for vector in precoders[u]]
        if rank([*noise, *precoders[v]], request["field"]) - rank(noise, request["field"]) != len(precoders[v]):
            return False
    return True


def chain_bound(request, chain, antennas=1):
    """The bound that messages prove in this order, or None. Each message has a source of its own."""
    for i, v in enumerate(chain):
        if i >= antennas and not any(u == v and heard >= set(chain[:i]) for u, heard in needs(request)):
            return None
    total = sum(weights(request)[v] for v in chain)
    return Fraction(min(antennas, len(chain)), total) if total else None


def best_chain_bound(request, antennas=1):
    chains = (
        chain for size in range(request["messages"]) for chain in permutations(range(request["messages"]), size + 1)
    )
    return min(filter(None, (chain_bound(request, chain, antennas) for chain in chains)))


def minrank(request):
    """The least rank of a matrix with a row for each need: 1 at its message, 0 at those it hears, else free."""
    choices = [
        product(
            *([1] if u == v else [0] if u in heard else range(request["field"]) for u in range(request["messages"]))
        )
        for v, heard in needs(request)
    ]
    return min(rank(rows, request["field"]) for rows in product(*choices))
