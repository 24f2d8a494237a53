"""Turn a scheme over GF(2) into one over the integers, by giving each entry 1 a sign.

A receiver decodes if it has a filter whose product is 0 with each vector that it hears, and odd with its own. Over
GF(2) a product is 0 when an even number of its terms are 1. Over the integers half of those must also be negative.
Modulo 4, that is a linear equation in the signs, and it is the whole condition where there are two terms. So the
vectors are first made sparse. Some schemes have no lift, such as those that rest on 110 + 011 + 101 = 0.
"""

from collections.abc import Iterable

import numpy as np

from lcg_core.problem.network import Ints, Network


def lifted(network: Network, binary: Ints) -> tuple[Ints, Ints]:
    """Return vectors with entries −1, 0 and 1, and the messages that may fail with them over the network's field.

    `binary` has shape (messages, dimensions), and decodes over GF(2).
    """
    size, dimensions = binary.shape
    words = [int.from_bytes(row, "little") for row in np.packbits(_sparse(binary), axis=1, bitorder="little")]
    wanted, _, heard, _ = network.needs
    hearing, interfering = heard.pairs()
    filters = [
        _solution([(words[v], 1), *((words[u], 0) for u in heard.row(k).tolist())]) for k, v in enumerate(wanted)
    ]
    # The unknowns are a sign for each entry of each vector, and then of each filter. Exact equations come first.
    links = zip(interfering.tolist(), hearing.tolist(), strict=True)
    products = sorted(((words[u] & filters[w]).bit_count(), u, w) for u, w in links)
    signs = _solution(
        ((words[u] & filters[w]) * (1 << u * dimensions | 1 << (size + w) * dimensions), terms // 2 % 2)
        for terms, u, w in products
    )
    entries, count = sum(word << i * dimensions for i, word in enumerate(words + filters)), size + len(filters)
    signed = _bits(entries, count * dimensions) * (1 - 2 * _bits(signs, count * dimensions))
    vectors, signed_filters = np.split(signed.reshape(count, dimensions), [size])
    fails = (vectors[wanted] * signed_filters).sum(axis=1) % (network.field or 2) == 0
    fails[hearing[(vectors[interfering] * signed_filters[hearing]).sum(axis=1) != 0]] = True
    return vectors, np.unique(wanted[fails])


def _sparse(binary: Ints) -> Ints:
    """Change the basis, by adding one column to another for as long as that leaves fewer entries."""
    vectors = binary.copy()
    while True:
        shared = vectors.T @ vectors
        saved = 2 * shared - shared.diagonal()
        np.fill_diagonal(saved, 0)
        changed, added = divmod(int(saved.argmax()), len(saved))
        if saved[changed, added] <= 0:
            return vectors
        vectors[:, changed] ^= vectors[:, added]


def _solution(equations: Iterable[tuple[int, int]]) -> int:
    """Solve equations over GF(2), each a word of unknowns and their sum. Skip any that contradicts earlier ones."""
    pivots: dict[int, int] = {}
    for unknowns, total in equations:
        row = unknowns << 1 | total
        while row.bit_length() in pivots:
            row ^= pivots[row.bit_length()]
        if row > 1:
            pivots[row.bit_length()] = row
    values = 1
    for length, row in sorted(pivots.items()):
        values |= (row & values).bit_count() % 2 << length - 1
    return values >> 1


def _bits(word: int, count: int) -> Ints:
    packed = np.frombuffer(word.to_bytes(count // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=count, bitorder="little").astype(np.int64)
