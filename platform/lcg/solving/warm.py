"""Compile, or load from the cache, every kernel that a request can need."""

from lcg.planning.planner import plan
from lcg.solving import solve

# Two streams reach 2/5 here, which takes every kind of search, and a Shannon bound to prove.
PENTAGON = {"messages": 5, "arcs": [[v, (v + step) % 5] for v in range(5) for step in (1, 4)]}
TRIANGLE_HEARD = {"messages": 4, "arcs": [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]]}
# This needs a choice of sources and channels, the search under an MCS table, and an annealed frame.
TWO_CELLS = {"gains_db": [[40, 20], [30, 25], [20, 40]], "noise_db": 0, "serving": "any", "channels": 2, "mcs": "5g-nr"}


def warm_up(policy: bool = True) -> None:
    solve(PENTAGON)
    solve(PENTAGON, engine="sli")
    solve(PENTAGON, antennas=2, dimensions=2)
    if policy:
        solve(TRIANGLE_HEARD, engine="policy", samples=1)
    plan({"gains_db": [[30, 30], [0, 30]]}, objective="sum")
    plan(TWO_CELLS, slots=3)
