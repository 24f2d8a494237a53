"""These modules draw figures, as PNG, SVG or PDF."""

from os import PathLike
from pathlib import Path
from typing import Any


def plot(shown: Any, path: str | PathLike[str], network: Any = None, axes: str | None = None) -> None:
    """Draw the curves that `simulate` returned, a `Plan`, a `Result` on its `network`, or a slice of a `Region`.

    `axes` names the messages on each axis of the slice, as in `"0,1:2"`.
    """
    from lcg.plots.rates import plot_rates
    from lcg.plots.region import plot_region
    from lcg.plots.schedule import plot_plan
    from lcg.plots.scheme import plot_scheme
    from lcg.solving.physical.simulation import Rates
    from lcg.solving.results.region import Region
    from lcg_formats.reading import as_document
    from lcg_planning.plan import Plan

    if isinstance(shown, Rates):
        plot_rates(shown, Path(path))
    elif isinstance(shown, Region):
        plot_region(shown, Path(path), axes)
    elif isinstance(shown, Plan):
        plot_plan(shown, Path(path))
    else:
        document = as_document(network)
        plot_scheme(document.network, shown, Path(path), document.side_information or bool(shown.broadcast_rate))
