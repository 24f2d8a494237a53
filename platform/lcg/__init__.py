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
    from lcg.plots import plot as plot
    from lcg.solving.options import Options as Options
    from lcg.solving.physical.simulation import simulate as simulate
    from lcg.solving.regions import region as region
    from lcg.solving.results.checking import code as code
    from lcg.solving.results.checking import explain as explain
    from lcg.solving.results.checking import verify as verify
    from lcg.solving.results.region import Region as Region
    from lcg.solving.results.result import Result as Result
    from lcg.solving.solve import solve as solve
    from lcg.solving.solve import solve_many as solve_many
    from lcg.training.api import train as train
    from lcg.training.evaluation.api import evaluate as evaluate
    from lcg.training.publishing import publish as publish
    from lcg.tuning.api import tune as tune
    from lcg_core.errors import InputError as InputError
    from lcg_core.problem.network import Network as Network
    from lcg_formats.reading import as_gains as as_gains
    from lcg_formats.reading import from_gains as from_gains
    from lcg_formats.reading import from_positions as from_positions
    from lcg_formats.reading import read as read
    from lcg_planning.options import PlanOptions as PlanOptions
    from lcg_planning.plan import Plan as Plan
    from lcg_planning.planner import plan as plan
    from lcg_planning.replanning import score as score

_HOMES = {
    "InputError": "lcg_core.errors",
    "Network": "lcg_core.problem.network",
    "Options": "lcg.solving.options",
    "Plan": "lcg_planning.plan",
    "PlanOptions": "lcg_planning.options",
    "Region": "lcg.solving.results.region",
    "Result": "lcg.solving.results.result",
    "as_gains": "lcg_formats.reading",
    "code": "lcg.solving.results.checking",
    "evaluate": "lcg.training.evaluation.api",
    "explain": "lcg.solving.results.checking",
    "export": "lcg.exports",
    "from_gains": "lcg_formats.reading",
    "from_positions": "lcg_formats.reading",
    "plan": "lcg_planning.planner",
    "plot": "lcg.plots",
    "publish": "lcg.training.publishing",
    "read": "lcg_formats.reading",
    "region": "lcg.solving.regions",
    "score": "lcg_planning.replanning",
    "simulate": "lcg.solving.physical.simulation",
    "solve": "lcg.solving.solve",
    "solve_many": "lcg.solving.solve",
    "train": "lcg.training.api",
    "tune": "lcg.tuning.api",
    "verify": "lcg.solving.results.checking",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    """Import on first use, so that `lcg --help` stays quick."""
    if name not in _HOMES:
        raise AttributeError(f"module 'lcg' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
