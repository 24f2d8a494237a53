"""What `lcg solve`, `lcg region` and `lcg plan` print and write, as their answers come in."""

import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lcg import exports, plots
from lcg.cli.output import INTERRUPTED, complain, progress, tell
from lcg.plots.canvas import check_plot_path
from lcg.solving.batch import Solved
from lcg.solving.job import Job
from lcg.solving.request import check_over_the_air
from lcg.solving.results.region import Region
from lcg_core.errors import InputError, located
from lcg_core.runtime.interrupts import interrupt_on_sigterm
from lcg_core.text.wording import counted, printable
from lcg_formats.reading import files_in

MOST_FULL_SUMMARIES = 3  # More networks than this get a line each, so that they fit a screen.


class Report:
    """A report checks the names of its files at once, before any work is done."""

    def __init__(
        self,
        inputs: list[Path],
        total: int,
        as_json: bool,
        plot: Path | None,
        export: Path | None,
        csv: Path | None,
        axes: str | None = None,
        of_plans: bool = False,
    ) -> None:
        self._total, self._as_json, self._plot, self._export, self._csv = total, as_json, plot, export, csv
        self._statuses: Counter[str] = Counter()
        self._rows: list[dict[str, Any]] = []
        self._optimal, self._axes = 0, axes
        self._job: Job | None = None
        if (plot or export) and total > 1:
            raise InputError(f"--plot and --export take one network, and there are {total:,}")
        if plot:
            check_plot_path(plot)
        if export:
            exports.check_export_path(export, of_plans)
        for path in filter(None, (plot, export, csv)):
            if path.is_dir() or any(path.resolve() == given.resolve() for place in inputs for given in files_in(place)):
                raise InputError(f"{path}: this is a folder or an input, and will not be overwritten")

    def watch(self, job: Job) -> None:
        """Follow a job from before its search, which is not begun if its scheme could not be exported."""
        if self._export:
            with located(self._export):
                check_over_the_air(job.request.network)
        self._job = job

    def run(self, answers: Iterable[Solved], columns: list[str]) -> int:
        """Print each answer, write the files, and return the exit status. `columns` are those of the CSV file."""
        with progress(self._describe):
            for solved in answers:
                self._add(solved)
        statuses = self._statuses
        if self._total > MOST_FULL_SUMMARIES and not self._as_json and "optimal" in columns:
            counts = ", ".join(f"{number:,} {status.replace('_', ' ')}" for status, number in statuses.items())
            print(f"\n{counted(self._total, 'network')}: {counts}; {self._optimal:,} proved optimal")
        if self._csv:
            of_meta = dict.fromkeys(key for row in self._rows for key in row if key not in columns)
            exports.write_summary(self._rows, self._csv, [*columns, *of_meta])
        if left := self._total - statuses.total():
            tell(f"interrupted, with {counted(left, 'network')} left")
            return INTERRUPTED
        return 2 if statuses["bad input"] else 0 if statuses["solved"] == self._total else 1

    def _describe(self) -> str:
        text = f"{self._statuses.total():,} of {counted(self._total, 'network')} done"
        if (job := self._job) and job.history:
            bound = job.state.bound.dof / job.divided.factor
            text += f"; now DoF {job.history[-1][1]}, bound {bound}, after {job.clock.elapsed:.0f} s"
        return text

    def _add(self, solved: Solved) -> None:
        for note in solved.notes:
            tell(f"{solved.place}: {note}")
        if self._csv and not isinstance(solved.outcome, Region):
            self._rows.append(exports.summary_row(solved.place, solved.outcome))
        if isinstance(answer := solved.outcome, str):
            self._statuses["bad input"] += 1
            complain(answer)
            if self._as_json and self._total > 1:  # It keeps its line, so that the others keep theirs.
                print(json.dumps({"format": 1, "status": "error", "error": answer}), flush=True)
            return
        self._statuses[status := getattr(answer, "status", "solved")] += 1
        self._optimal += getattr(answer, "optimal", False)
        print(answer.to_json() if self._as_json else self._in_words(solved.place, answer), flush=True)
        if self._plot or self._export:
            with interrupt_on_sigterm():  # The answer is out, so a signal has no work to keep.
                self._write(solved, answer, status)

    def _write(self, solved: Solved, answer: Any, status: str) -> None:
        if self._plot:
            plots.plot(answer, self._plot, solved.network, self._axes)
        if self._export and status == "solved" and not isinstance(answer, Region):
            exports.export(solved.network, answer, self._export)
        elif self._export:
            tell(f"{self._export}: not written, as there is no scheme")

    def _in_words(self, place: str, answer: Any) -> str:
        if self._total > MOST_FULL_SUMMARIES:
            return f"{printable(place if answer.name is None else answer.name):<28} {answer.one_line()}"
        heading = f"{printable(place)}\n" if self._total > 1 and answer.name is None else ""
        return ("\n" if self._statuses.total() > 1 else "") + heading + str(answer)
