"""Requests in JSON."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from lcg_core.errors import InputError, TooLargeError, validated
from lcg_core.formats.document import NO_OPTIONS, Document, ReadOptions
from lcg_core.formats.topology import to_document
from lcg_core.gains import MOST_LINKS, Gains
from lcg_core.network import MAX_ARCS, Network
from lcg_core.spec import NetworkSpec
from lcg_core.strict_json import parse_json

NETWORK_KEYS = frozenset(NetworkSpec.model_fields)
ARCS_OPENING = re.compile(r'"arcs"\s*:\s*\[')
MARK = r'"\u0000"'
WORTH_SCANNING = 200  # Characters


def parse_request(text: str) -> Any:
    """As `parse_json`, but plain `arcs` come back as an array. Anything unusual takes the ordinary way."""
    if len(text) > WORTH_SCANNING and (opening := ARCS_OPENING.search(text)):
        from lcg_core.formats.arc_list import PAIR, scan_pairs

        rest = text[opening.end() :]
        numbers, end = scan_pairs(np.frombuffer(rest.encode(errors="replace"), np.uint8), PAIR)
        if end > 0 and MARK not in text:
            with suppress(InputError):
                fields = parse_json(f"{text[: opening.end() - 1]}{MARK}{rest[end:]}")
                if isinstance(fields, dict) and fields.get("arcs") == "\0":  # They were not those of some `meta`.
                    return fields | {"arcs": numbers.reshape(-1, 2)}
    return parse_json(text)


class GainsSpec(BaseModel):
    """These are gains as JSON spells them. A null is no link."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    gains_db: list[list[float | None]]
    noise_db: float | None = None


def request_document(request: object, most_arcs: int = MAX_ARCS) -> Document:
    """Take the network out of a request, and leave its other keys for the caller to check."""
    return to_document(read_request(request, NO_OPTIONS, most_arcs), NO_OPTIONS)


def request_gains(request: object, reading: ReadOptions = NO_OPTIONS) -> Gains:
    """Take `gains_db` and `noise_db` out of a request, and leave its other keys for the caller to check."""
    if not isinstance(request, Mapping) or "gains_db" not in request:
        raise InputError("a request for a plan is a JSON object with 'gains_db'", "gains_db")
    if isinstance(rows := request["gains_db"], np.ndarray):
        rows = np.where(np.isnan(rows) | (rows == -np.inf), np.array(None), rows).tolist()
    spec = validated(GainsSpec, {"gains_db": rows, "noise_db": request.get("noise_db")})
    if (size := len(spec.gains_db)) > MOST_LINKS:
        raise TooLargeError(f"gains are limited to {MOST_LINKS:,} links, not {size:,}", "gains_db")
    if {len(row) for row in spec.gains_db} != {size}:
        raise InputError("'gains_db' is a square matrix, with a row for each destination", "gains_db")
    decibels = np.nan_to_num(np.array(spec.gains_db, np.float64), nan=-np.inf)
    noise = reading.noise or 0.0 if spec.noise_db is None else spec.noise_db
    fields = {key: value for key, value in request.items() if key not in GainsSpec.model_fields}
    return Gains(decibels, noise, fields=fields)


def read_request(request: object, reading: ReadOptions, most_arcs: int) -> Document | Gains:
    if isinstance(request, Mapping) and "gains_db" in request:
        return request_gains(request, reading)
    if not isinstance(request, Mapping):
        raise InputError("a request is a JSON object with 'messages' and 'arcs', or with 'topology'")
    spec = {key: value for key, value in request.items() if key in NETWORK_KEYS}
    fields = {key: value for key, value in request.items() if key not in NETWORK_KEYS}
    if isinstance(arcs := spec.get("arcs"), np.ndarray) and arcs.dtype.kind == "i" and arcs.shape[1:] == (2,):
        return Document(Network.from_arcs(validated(NetworkSpec, spec | {"arcs": []}).messages or 0, arcs), fields)
    plain = {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in spec.items()}
    return Document(
        validated(NetworkSpec, plain).network(most_arcs),
        fields,
        side_information=spec.get("side_information") is not None,
    )
