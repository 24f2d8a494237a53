"""Learning to Code on Graphs: a topology goes in, and a verified transmission scheme comes out.

>>> import lcg
>>> lcg.solve({"messages": 3, "arcs": [[0, 1], [1, 2], [2, 0]]}).dof
Fraction(1, 2)

Where the gains are known, `lcg.plan` gives rates.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lcg.exports import export as export
    from lcg.physical.simulation import simulate as simulate
    from lcg.planning.earlier import score as score
    from lcg.planning.options import PlanOptions as PlanOptions
    from lcg.planning.plan import Plan as Plan
    from lcg.planning.planner import plan as plan
    from lcg.plots import plot as plot
    from lcg.requests.options import Options as Options
    from lcg.requests.reading import as_gains as as_gains
    from lcg.requests.reading import from_gains as from_gains
    from lcg.requests.reading import from_positions as from_positions
    from lcg.requests.reading import read as read
    from lcg.results.checking import code as code
    from lcg.results.checking import explain as explain
    from lcg.results.checking import verify as verify
    from lcg.results.region import Region as Region
    from lcg.results.result import Result as Result
    from lcg.solving import solve as solve
    from lcg.solving import solve_many as solve_many
    from lcg.solving.regions import region as region
    from lcg_core.errors import InputError as InputError
    from lcg_core.problem.network import Network as Network

_HOMES = {
    "InputError": "lcg_core.errors",
    "Network": "lcg_core.problem.network",
    "Options": "lcg.requests.options",
    "Plan": "lcg.planning.plan",
    "PlanOptions": "lcg.planning.options",
    "Region": "lcg.results.region",
    "Result": "lcg.results.result",
    "as_gains": "lcg.requests.reading",
    "code": "lcg.results.checking",
    "explain": "lcg.results.checking",
    "export": "lcg.exports",
    "from_gains": "lcg.requests.reading",
    "from_positions": "lcg.requests.reading",
    "plan": "lcg.planning.planner",
    "plot": "lcg.plots",
    "read": "lcg.requests.reading",
    "region": "lcg.solving.regions",
    "score": "lcg.planning.earlier",
    "simulate": "lcg.physical.simulation",
    "solve": "lcg.solving",
    "solve_many": "lcg.solving",
    "verify": "lcg.results.checking",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    """Import on first use, so that `lcg --help` stays quick."""
    if name not in _HOMES:
        raise AttributeError(f"module 'lcg' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
