"""These are the files that `lcg solve` and `lcg plan` write beside what they print."""

from pathlib import Path
from typing import Any

from lcg import exports
from lcg.cli.output import tell
from lcg.plots.canvas import check_plot_path
from lcg.reading import files_in
from lcg.result import Result
from lcg.solving.batch import Solved
from lcg_core.errors import InputError


class OutputPaths:
    """The files' names are checked here, before any work is done."""

    def __init__(
        self, inputs: list[Path], networks: int, plot: Path | None, export: Path | None, csv: Path | None
    ) -> None:
        self.plot, self.export, self.csv = plot, export, csv
        if (plot or export) and networks > 1:
            raise InputError(f"--plot and --export take one network, and there are {networks:,}")
        if plot:
            check_plot_path(plot)
        if export:
            exports.check_export_path(export)
        for path in filter(None, (plot, export, csv)):
            if path.is_dir() or any(path.resolve() == given.resolve() for place in inputs for given in files_in(place)):
                raise InputError(f"{path}: this is a folder or an input, and will not be overwritten")


class Outputs(OutputPaths):
    """This writes the files of `lcg solve`, as its results come in."""

    def __init__(
        self, inputs: list[Path], networks: int, plot: Path | None, export: Path | None, csv: Path | None
    ) -> None:
        super().__init__(inputs, networks, plot, export, csv)
        self._rows: list[dict[str, Any]] = []

    def add(self, solved: Solved) -> None:
        if self.csv:
            self._rows.append(exports.summary_row(solved.place, solved.outcome))
        if not (solved.network and isinstance(result := solved.outcome, Result)):
            return
        if self.plot:
            from lcg.plots.scheme import plot_scheme

            plot_scheme(solved.network, result, self.plot)
        if self.export and result.precoders:
            exports.export(solved.network, result, self.export)
        elif self.export:
            tell(f"{self.export}: not written, as there is no scheme")

    def close(self) -> None:
        if self.csv:
            exports.write_summary(self._rows, self.csv)
