"""This reads requests, as JSON or with the arrays of other libraries, which it does not import."""

import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from lcg_core.errors import InputError, Model, validated
from lcg_core.problem.gains import Gains, check_links
from lcg_core.problem.network import MAX_ARCS, Network
from lcg_core.problem.spec import NetworkSpec
from lcg_core.text.strict_json import parse_json
from lcg_core.text.wording import counted
from lcg_formats.document import (
    GAINS_FLAGS,
    NO_OPTIONS,
    Document,
    Found,
    Reading,
    ReadOptions,
    served,
    to_document,
    to_gains,
)

NETWORK_KEYS = frozenset(NetworkSpec.model_fields)
NAME_KEYS = ("labels", "receiver_labels")
ARC = r"\s*+\[{0},{0}\]\s*+".format(r"\s*+(?:0|[1-9]\d{0,14}+)\s*+")
ARCS = re.compile(rf'"arcs"\s*:\s*(\[{ARC}(?:,{ARC})*+\])'.replace(r"\s", "[ \t\n]"), re.ASCII)
MARK = r'"\u0000"'
PLAIN_DEPTH = 4  # This many levels of lists reach every number of a network.
WORTH_SCANNING = 200  # Characters. In a shorter request, lists of arcs cost nothing to speak of.


def read_json(text: str, reading: Reading) -> Found:
    fields = parse_request(text)
    if isinstance(fields, dict) and isinstance(fields.get("network"), dict):  # A page's download holds its request.
        fields = fields["network"]
    if isinstance(fields, dict) and "nodes" in fields and ("links" in fields or "edges" in fields):
        from lcg_formats.graphs.graph import read_node_link

        return read_node_link(fields, reading)
    found = _read_request(fields, reading, reading.most_arcs)
    unused = reading.unused("a request", "direction", "transpose", *GAINS_FLAGS) if isinstance(found, Document) else ()
    return replace(found, notes=unused) if unused else found


def parse_request(text: str) -> Any:
    """Parse as `parse_json` does, but return plain `arcs` as an array, as lists would cost most of the memory."""
    if len(text) > WORTH_SCANNING and MARK not in text and (arcs := ARCS.search(text)):
        with suppress(InputError):
            fields = parse_json(text[: arcs.start(1)] + MARK + text[arcs.end(1) :])
            if isinstance(fields, dict) and fields.get("arcs") == "\0":  # They were not those of some `meta`.
                numbers = np.fromstring(arcs[1].translate(str.maketrans("[],", "   ")), np.int64, sep=" ")
                return fields | {"arcs": numbers.reshape(-1, 2)}
    return parse_json(text)


class GainsSpec(BaseModel):
    """These are gains as JSON spells them. A null is no link."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    gains_db: list[list[float | None]]
    noise_db: float | None = None
    power_dbm: float | None = None
    serving: str | list[int] | None = None
    labels: list[str] | None = None
    source_labels: list[str] | None = None


class Names(BaseModel):
    """These are what answers call a network's messages and its receivers."""

    labels: list[str] | None = None
    receiver_labels: list[str] | None = None


def request_document(request: object, most_arcs: int = MAX_ARCS) -> Document:
    """Take the network out of a request, and leave its other keys for the caller to check."""
    document = to_document(_read_request(request, NO_OPTIONS, most_arcs), NO_OPTIONS)
    document.fields.update(_plain(document.fields))
    return document


def request_gains(request: object, reading: ReadOptions = NO_OPTIONS) -> Gains:
    """Take the gains out of a request, and leave its other keys for the caller to check. It overrides `reading`."""
    if not isinstance(request, Mapping) or "gains_db" not in request:
        raise InputError("a request for a plan is a JSON object with 'gains_db'", "gains_db")
    if hasattr(rows := request["gains_db"], "shape") and (rows := as_array(rows)).dtype.kind == "f":
        rows = np.where(np.isnan(rows) | (rows == -np.inf), np.array(None), rows)
    if isinstance(rows, list | np.ndarray):
        check_links(len(rows), isinstance(reading, Reading) and reading.needs_gains)
    stated = {key: request[key] for key in GainsSpec.model_fields if key in request}
    spec = _validated(GainsSpec, stated | {"gains_db": rows})
    if not (sources := len(spec.gains_db[0]) if spec.gains_db else 0):
        raise InputError("'gains_db' has a row for each destination, with a gain for each source", "gains_db")
    if odd := [j for j, row in enumerate(spec.gains_db) if len(row) != sources]:
        entries = counted(len(spec.gains_db[odd[0]]), "gain")
        raise InputError(f"row {odd[0]} of 'gains_db' has {entries}, and row 0 has {sources}", "gains_db")
    check_links(sources)
    labels, source_labels = _names(spec, "labels", len(spec.gains_db)), _names(spec, "source_labels", sources)
    decibels = np.nan_to_num(np.array(spec.gains_db, np.float64), nan=-np.inf)
    fields = {key: _plain(value) for key, value in request.items() if key not in stated}
    gains = Gains(decibels, labels=labels, fields=fields, source_labels=source_labels, power_dbm=spec.power_dbm)
    if spec.noise_db is not None:
        gains = replace(gains, noise_db=spec.noise_db, noise_from="input")
    if spec.power_dbm is not None:
        reading = reading.model_copy(update={"power_dbm": None})
    return to_gains(gains if spec.serving is None else served(gains, spec.serving), reading)


def gains_request(gains: Gains) -> dict[str, Any]:
    """Return the request that `request_gains` reads as these gains, with JSON's types."""
    gains = gains.by_source()
    rows = np.where(np.isfinite(gains.decibels), gains.decibels, np.array(None)).tolist()
    more = {key: getattr(gains, key) for key in ("noise_db", "serving", "power_dbm", "labels", "source_labels")}
    if gains.noise_from == "default" and gains.positions is None:
        del more["noise_db"]
    more = {key: list(value) if isinstance(value, tuple) else value for key, value in more.items() if value is not None}
    return {"gains_db": rows, **more, **gains.defaults, **gains.fields}


def _read_request(request: object, reading: ReadOptions, most_arcs: int) -> Found:
    if not isinstance(request, Mapping):
        raise InputError("a request is a JSON object with 'messages', 'topology' or 'side_information'")
    if "gains_db" in request:
        return request_gains(request, reading)
    spec = {key: value for key, value in request.items() if key in NETWORK_KEYS}
    fields = {key: value for key, value in request.items() if key not in NETWORK_KEYS}
    if isinstance(arcs := spec.get("arcs"), np.ndarray) and arcs.dtype.kind == "i" and arcs.shape[1:] == (2,):
        network = Network.from_arcs((stated := _validated(NetworkSpec, spec | {"arcs": []})).messages or 0, arcs)
    else:
        network = (stated := _validated(NetworkSpec, spec)).network(most_arcs)
    labels = None
    if named := {key: fields.pop(key) for key in NAME_KEYS if key in fields}:
        names, receivers = _validated(Names, named), stated.receivers or stated.topology or range(network.messages)
        labels = _names(names, "labels", network.messages)
        network = replace(network, receiver_labels=_names(names, "receiver_labels", len(receivers)))
    knowing = any(receiver.knows is not None for receiver in stated.receivers or ())
    return Document(network, fields, labels, side_information=knowing or stated.side_information is not None)


def _names(spec: BaseModel, key: str, count: int) -> tuple[str, ...] | None:
    if (names := getattr(spec, key)) is not None and len(names) != count:
        raise InputError(f"'{key}' has {counted(len(names), 'name')}, where {count} are needed", key)
    return tuple(names) if names else None


def _validated(model: type[Model], fields: dict[str, Any]) -> Model:
    """Walk the fields for NumPy's and torch's numbers only if they fail as they are, which JSON's never need."""
    try:
        return validated(model, fields)
    except InputError:
        return validated(model, _plain(fields))


def _plain(value: Any, depth: int = PLAIN_DEPTH) -> Any:
    """Replace NumPy's and torch's numbers and arrays by Python's, as JSON would give them."""
    if type(value) in (str, int, float) or not depth:
        return value
    if isinstance(value, np.generic | np.ndarray) or is_a(value, "torch", "Tensor"):
        array = as_array(value)
        return (array if isinstance(array, np.ndarray) else array.toarray()).tolist()
    if isinstance(value, dict):
        return {key: _plain(item, depth - 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return (tuple if isinstance(value, tuple) else list)(_plain(item, depth - 1) for item in value)
    return value


def is_a(thing: object, module: str, kind: str) -> bool:
    """A library that was never imported made no object."""
    return isinstance(thing, getattr(sys.modules.get(module), kind, ()))


def as_array(thing: Any) -> Any:
    """Return a NumPy array or a SciPy sparse matrix. None, and what a masked array hides, become NaN."""
    if is_a(thing, "torch", "Tensor"):
        return _from_tensor(thing.detach().cpu())
    if hasattr(thing, "tocsr"):
        return thing
    if is_a(thing, "numpy.ma", "MaskedArray"):
        return np.where(np.ma.getmaskarray(thing), np.nan, thing.data)
    try:
        values = np.asarray(thing)
        return values.astype(np.float64) if values.dtype == object else values
    except (TypeError, ValueError, OverflowError, RuntimeError):
        raise InputError("a matrix has rows of numbers, which must not differ in length", "topology") from None


def _from_tensor(tensor: Any) -> Any:
    from scipy import sparse

    tensor = tensor.double() if tensor.is_floating_point() and tensor.element_size() < 4 else tensor
    if str(tensor.layout) == "torch.strided" or tensor.ndim != 2 or tensor.dense_dim():
        return tensor.to_dense().resolve_conj().resolve_neg().numpy()
    stored = tensor.to_sparse_coo().coalesce()
    return sparse.coo_array((stored.values().numpy(), tuple(stored.indices().numpy())), tuple(tensor.shape))
