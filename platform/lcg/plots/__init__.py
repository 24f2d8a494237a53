"""These modules draw figures, as PNG, SVG or PDF."""

from os import PathLike
from pathlib import Path
from typing import Any


def plot(shown: Any, path: str | PathLike[str], network: Any = None) -> None:
    """Draw the curves that `simulate` returned, a `Plan`, or a `Result` on its `network`."""
    from lcg.physical.simulation import Rates
    from lcg.planning.plan import Plan
    from lcg.plots.plan import plot_plan
    from lcg.plots.rates import plot_rates
    from lcg.plots.scheme import plot_scheme
    from lcg.requests.reading import as_document

    if isinstance(shown, Rates):
        plot_rates(shown, Path(path))
    elif isinstance(shown, Plan):
        plot_plan(shown, Path(path))
    else:
        plot_scheme(as_document(network).network, shown, Path(path))
