"""Learning to Code on Graphs: a topology goes in, and a verified transmission scheme comes out.

>>> import lcg
>>> lcg.solve({"messages": 3, "arcs": [[0, 1], [1, 2], [2, 0]]}).dof
Fraction(1, 2)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lcg.checking import verify
    from lcg.options import Options
    from lcg.result import Result
    from lcg.solving import solve, solve_many
    from lcg_core.errors import InputError
    from lcg_core.network import Network

__all__ = ["InputError", "Network", "Options", "Result", "solve", "solve_many", "verify"]

_HOMES = {
    "InputError": "lcg_core.errors",
    "Network": "lcg_core.network",
    "Options": "lcg.options",
    "Result": "lcg.result",
    "solve": "lcg.solving",
    "solve_many": "lcg.solving",
    "verify": "lcg.checking",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `lcg --help` stays quick."""
    if name not in _HOMES:
        raise AttributeError(f"module 'lcg' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
