"""Write results and plans for other tools: arrays for a simulator, and a summary for a spreadsheet."""

import csv
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from lcg.exports.schedule import SCHEDULE_COLUMNS, plan_arrays, plan_row, schedule_rows
from lcg.solving.request import check_over_the_air, stated_network
from lcg.solving.results.result import Result
from lcg_core.errors import InputError, located
from lcg_core.problem.network import Network
from lcg_core.runtime.atomic import atomic_path
from lcg_core.verifiers.scheme import decoding_fault
from lcg_formats.reading import as_document, as_gains
from lcg_planning.plan import Plan

FORMAT = 1
COLUMNS = [
    "name",
    "status",
    "scheme",
    "engine",
    "streams",
    "dimensions",
    "antennas",
    "dof",
    "bound",
    "optimal",
    "orthogonal",
    "seconds",
    "seed",
    "error",
    "orthogonal_optimal",
    "broadcast_rate",
]


def check_export_path(path: Path, of_plan: bool = False) -> None:
    if of_plan and path.suffix.lower() == ".csv":
        return
    if path.suffix.lower() not in (".mat", ".npz"):
        schedule = ", or for the schedule in .csv" if of_plan else ""
        raise InputError(f"{path}: an export's name ends in .mat or .npz{schedule}")


def export(network: Any, result: Result | Plan, path: str | PathLike[str]) -> None:
    """Write the arrays of a scheme or a plan to .mat or .npz, or a plan's schedule to .csv. The manual lists them."""
    check_export_path(path := Path(path), isinstance(result, Plan))
    if isinstance(result, Result):
        graph = stated_network(as_document(network), result.weights, result.field)
        with located(path):
            check_over_the_air(graph)
            arrays = _scheme_arrays(graph, result)
    else:
        gains = as_gains(network)
        if path.suffix.lower() == ".csv":
            write_summary(schedule_rows(gains, result), path, SCHEDULE_COLUMNS, "utf-8")
            return
        with located(path):
            arrays = plan_arrays(gains, result)
    arrays = {"format": FORMAT, **arrays}
    with located(path), atomic_path(path) as draft, draft.open("wb") as file:
        if path.suffix.lower() == ".npz":
            arrays |= {"labels": np.array(result.labels)} if result.labels else {}
            np.savez_compressed(file, **arrays)
        else:
            from scipy.io import savemat

            savemat(file, arrays | ({"labels": np.array(result.labels, dtype=object)} if result.labels else {}))


def _scheme_arrays(graph: Network, result: Result) -> dict[str, Any]:
    from lcg.solving.physical.beams import (  # This loads SciPy's optimisers.
        conditioned_precoders,
        zero_forcing_decoders,
    )

    if result.precoders is None:
        raise InputError("there is no scheme to export")
    if fault := decoding_fault(graph, integers := np.array(result.precoders), antennas=result.antennas):
        raise InputError(f"the scheme is invalid on this network: {fault}")
    precoders = conditioned_precoders(graph, integers, result.antennas)
    arrays = {
        "precoders": precoders,
        "integer_precoders": integers.swapaxes(1, 2),
        "arcs": graph.arcs,
        "streams": result.streams,
        "dimensions": result.dimensions,
        "antennas": result.antennas,
    }
    return arrays | ({"decoders": zero_forcing_decoders(graph, precoders)} if result.antennas == 1 else {})


def summary_row(place: str, outcome: Result | Plan | str) -> dict[str, Any]:
    """Return the row of a result or an error. Fractions are decimals, as a spreadsheet takes 2/5 for a date."""
    if isinstance(outcome, str):
        return {"name": place, "status": "error", "error": outcome}
    if not isinstance(outcome, Result):
        return plan_row(place, outcome) | _meta_cells(outcome.meta)
    row = {column: getattr(outcome, column, None) for column in COLUMNS} | {"bound": outcome.bound.dof}
    row |= {column: float(f"{float(value):.6g}") for column, value in row.items() if isinstance(value, Fraction)}
    return row | {"name": place if outcome.name is None else str(outcome.name)} | _meta_cells(outcome.meta)


def _meta_cells(meta: Any, column: str = "meta") -> dict[str, Any]:
    """Give each key of a request's `meta` a column, such as `meta.size` or `meta."size.m"`. A list stays JSON."""
    if isinstance(meta, Mapping) and meta:
        names = {key: json.dumps(key, ensure_ascii=False) if re.search(r'[."]', key) else key for key in meta}
        return {name: cell for key in meta for name, cell in _meta_cells(meta[key], f"{column}.{names[key]}").items()}
    if meta is None and column == "meta":
        return {}
    return {column: json.dumps(meta, ensure_ascii=False) if isinstance(meta, list | Mapping) else meta}


def write_summary(
    rows: Iterable[Mapping[str, Any]], path: Path, columns: Sequence[str] = COLUMNS, encoding: str = "utf-8-sig"
) -> None:
    """Write the rows as CSV, by default with the byte-order mark by which Excel knows UTF-8."""
    with (
        located(path),
        atomic_path(path) as draft,
        draft.open("w", encoding=encoding, errors="replace", newline="") as file,
    ):
        write_rows(rows, file, columns)


def write_rows(rows: Iterable[Mapping[str, Any]], file: TextIO, columns: Sequence[str]) -> None:
    writer = csv.DictWriter(file, columns)
    writer.writeheader()
    writer.writerows({column: _as_text(value) for column, value in row.items()} for row in rows)


def _as_text(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from reading a label as a formula, a number or a date."""
    risky = isinstance(value, str) and re.match(
        r"[\s=+\-@'\uff1d\uff0b\uff0d\uff20]|[\d.,/:eE%+ -]+$|(?i:true|false)$", value
    )
    return f"'{value}" if risky else value
