"""A canvas is a figure that is saved whole, in one style, and never reads a user's text as TeX."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lcg_core.errors import InputError, located
from lcg_core.runtime.atomic import atomic_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")

# These are the colours of Okabe and Ito, then of Paul Tol. They stay apart under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999", "#332288", "#882255")

STYLE: Any = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a plot's name ends in {', '.join(SUFFIXES)}")


@contextmanager
def canvas(path: Path, inches: tuple[float, float]) -> Iterator["Figure"]:
    check_plot_path(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(STYLE):
        yield (figure := Figure(inches, layout="constrained"))
        with located(path), atomic_path(path) as draft:
            figure.savefig(draft, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight")
