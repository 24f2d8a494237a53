"""What `lcg solve` prints, as the results come in."""

import json
from collections import Counter

from lcg.cli.output import complain, tell
from lcg.result import FORMAT, Result
from lcg.solving.batch import Solved
from lcg.solving.job import Job
from lcg.summary import one_line
from lcg_core.wording import counted, printable

MOST_FULL_SUMMARIES = 3  # More networks than this get a line each, so that they fit a screen.


class Report:
    def __init__(self, total: int, as_json: bool) -> None:
        self._total, self._as_json = total, as_json
        self._statuses: Counter[str] = Counter()
        self._optimal = 0
        self._job: Job | None = None

    def watch(self, job: Job) -> None:
        self._job = job

    def describe(self) -> str:
        text = f"{self._statuses.total():,} of {counted(self._total, 'network')} done"
        if (job := self._job) and (best := job.state.best):
            text += f"; now DoF {best.scheme.dof}, bound {job.state.bound.dof}, after {job.clock.elapsed:.0f} s"
        return text

    def add(self, solved: Solved) -> None:
        for note in solved.notes:
            tell(f"{solved.place}: {note}")
        if isinstance(result := solved.outcome, Result):
            self._statuses[result.status] += 1
            self._optimal += result.optimal
            print(result.to_json() if self._as_json else self._in_words(solved.place, result), flush=True)
            return
        self._statuses["bad input"] += 1
        complain(solved.outcome)
        if self._as_json and self._total > 1:  # It keeps its line, so that the others keep theirs.
            print(json.dumps({"format": FORMAT, "status": "error", "error": solved.outcome}), flush=True)

    def close(self) -> int:
        """Print the totals, and return the exit status."""
        statuses, left = self._statuses, self._total - self._statuses.total()
        if self._total > MOST_FULL_SUMMARIES and not self._as_json:
            counts = ", ".join(f"{number:,} {status.replace('_', ' ')}" for status, number in statuses.items())
            print(f"\n{counted(self._total, 'network')}: {counts}; {self._optimal:,} proved optimal")
        if left:
            tell(f"interrupted, with {counted(left, 'network')} left")
            return 130
        return 2 if statuses["bad input"] else 0 if statuses["solved"] == self._total else 1

    def _in_words(self, place: str, result: Result) -> str:
        if self._total > MOST_FULL_SUMMARIES:
            return f"{printable(place if result.name is None else result.name):<28} {one_line(result.to_dict())}"
        heading = f"{printable(place)}\n" if self._total > 1 and result.name is None else ""
        return ("\n" if self._statuses.total() > 1 else "") + heading + str(result)
