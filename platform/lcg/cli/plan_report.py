"""This is what `lcg plan` prints and writes, as it goes through its networks."""

import json
import threading
from collections.abc import Mapping, Sequence
from typing import Any

from lcg import exports
from lcg.cli.output import complain, tell
from lcg.cli.output_files import OutputPaths
from lcg.cli.report import MOST_FULL_SUMMARIES
from lcg.physical.planning.exports import PLAN_COLUMNS, plan_row
from lcg.physical.planning.levels import doubts
from lcg.physical.planning.plan import Plan
from lcg.physical.planning.planner import PlanRequest, make_plan
from lcg.physical.planning.summary import one_line
from lcg.plots.plan import plot_plan
from lcg.reading import Gains
from lcg.solving.batch import Item
from lcg_core.compiling import now
from lcg_core.errors import InputError, located
from lcg_core.wording import counted, printable


class PlanReport:
    """A report plans each network in turn. A bad one gets an error in its place, and costs the others nothing."""

    def __init__(self, items: Sequence[Item], as_json: bool, paths: OutputPaths) -> None:
        self._items, self._as_json, self._paths = items, as_json, paths
        self._rows: list[dict[str, Any]] = []

    def describe(self) -> str:
        return f"{len(self._rows):,} of {counted(len(self._items), 'network')} done"

    def run(self, defaults: Mapping[str, Any], stop: threading.Event) -> int:
        """Plan until the networks run out or `stop` is set, and return the exit status."""
        for item in self._items:
            try:
                request = _request(item, defaults)
            except InputError as error:
                self._add_error(getattr(item, "place", ""), str(error))
            else:
                self._add(getattr(item, "place", ""), request.gains, make_plan(request, stop))
            if stop.is_set():
                break
        if self._paths.csv:
            exports.write_summary(self._rows, self._paths.csv, PLAN_COLUMNS)
        if left := len(self._items) - len(self._rows):
            tell(f"interrupted, with {counted(left, 'network')} left")
            return 130
        return 2 if any(row["status"] == "error" for row in self._rows) else 0

    def _add(self, place: str, gains: Gains, plan: Plan) -> None:
        print(plan.to_json() if self._as_json else self._in_words(place, plan), flush=True)
        self._rows.append(plan_row(place, plan))
        if self._paths.plot:
            plot_plan(plan, self._paths.plot)
        if self._paths.export:
            exports.export(gains, plan, self._paths.export)

    def _add_error(self, place: str, error: str) -> None:
        complain(error)
        self._rows.append(exports.summary_row(place, error))
        if self._as_json and len(self._items) > 1:  # It keeps its line, so that the others keep theirs.
            print(json.dumps({"format": 1, "status": "error", "error": error}), flush=True)

    def _in_words(self, place: str, plan: Plan) -> str:
        if len(self._items) > MOST_FULL_SUMMARIES:
            return f"{printable(place if plan.name is None else plan.name):<28} {one_line(plan.to_dict())}"
        heading = f"{printable(place)}\n" if len(self._items) > 1 and plan.name is None else ""
        return ("\n" if self._rows else "") + heading + str(plan)


def _request(item: Item, defaults: Mapping[str, Any]) -> PlanRequest:
    """Read one network's gains, and tell how they were read."""
    if isinstance(item, InputError):
        raise item
    began = now()
    with located(item.place):
        gains = item.gains()
        for note in gains.notes:
            tell(f"{item.place}: {note}")
        request = PlanRequest.of(gains, defaults, now() - began)
    for doubt in doubts(gains):
        tell(f"{item.place}: {doubt}")
    return request
