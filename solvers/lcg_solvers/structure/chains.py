"""Find the chain that bounds the DoF best where each receiver has N antennas.

A chain's head is up to N messages from different sources, which need hear nothing. Each later message has a receiver
that hears all before it. The bound is the number of the chain's sources, or N if that is less, over its weight.
"""

from fractions import Fraction
from functools import cache

from lcg_core.problem.network import Network

WORK = 30_000  # Messages that are looked at. This much makes the search exact at the paper's sizes.


def best_chain(network: Network, antennas: int, known: list[int]) -> list[int]:
    """Improve on a `known` chain. The search builds a chain from its end, and keeps the set that all of it hears."""
    needs, weight_of, source_of = network.needs, network.weight_of.tolist(), network.source_of.tolist()
    heard = cache(lambda need: frozenset(needs.heard.row(need).tolist()))
    needs_of = cache(lambda v: needs.of_message(v).tolist())

    def bound(chain: list[int], more_weight: int = 0) -> Fraction | float:
        weight = sum(weight_of[v] for v in chain) + more_weight
        return Fraction(min(antennas, len({source_of[v] for v in chain})), weight) if weight else float("inf")

    def head(among: frozenset[int]) -> list[int]:
        heaviest = {source_of[v]: v for v in sorted(among, key=weight_of.__getitem__)}
        return sorted(heaviest.values(), key=weight_of.__getitem__)[-antennas:]

    best, work = min(known, [int(network.weight_of.argmax())], key=bound), WORK
    least, reached = bound(best), dict[tuple[frozenset[int], int], int]()
    waiting = [
        ([int(needs.wanted[k])], heard(k)) for k in needs.heard.degrees().argsort(kind="stable")[-WORK // 10 :].tolist()
    ]
    while waiting and work > 0:
        tail, common = waiting.pop()
        work, weight = work - 1, sum(weight_of[v] for v in tail)
        key = common, min(antennas, len({source_of[v] for v in tail}))
        if reached.get(key, -1) >= weight or bound(tail, sum(weight_of[v] for v in common)) >= least:
            continue
        reached[key], work = weight, work - len(common)
        for chain in (tail, head(common) + tail):
            if bound(chain) < least:
                best, least = chain, bound(chain)
        longer = [([v, *tail], common & heard(k)) for v in common for k in needs_of(v)]
        waiting += sorted(longer, key=lambda entry: len(entry[1]))
    return best
