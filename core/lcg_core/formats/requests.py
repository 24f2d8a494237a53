"""Requests in JSON."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from lcg_core.errors import InputError, validated
from lcg_core.formats.document import Document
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


def request_document(request: object, most_arcs: int = MAX_ARCS) -> Document:
    """Take the network out of a request, and leave its other keys for the caller to check."""
    if not isinstance(request, Mapping):
        raise InputError("a request is a JSON object with 'messages' and 'arcs', or with 'topology'")
    spec = {key: value for key, value in request.items() if key in NETWORK_KEYS}
    fields = {key: value for key, value in request.items() if key not in NETWORK_KEYS}
    if isinstance(arcs := spec.get("arcs"), np.ndarray) and arcs.dtype.kind == "i" and arcs.shape[1:] == (2,):
        return Document(Network.from_arcs(validated(NetworkSpec, spec | {"arcs": []}).messages or 0, arcs), fields)
    plain = {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in spec.items()}
    return Document(validated(NetworkSpec, plain).network(most_arcs), fields)
