"""Requests in JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any

from lcg_core.errors import InputError, validated
from lcg_core.formats.document import Document
from lcg_core.network import MAX_ARCS
from lcg_core.spec import NetworkSpec

NETWORK_KEYS = frozenset(NetworkSpec.model_fields)


def parse_json(text: str | bytes) -> Any:
    """Strict JSON: no NaN, no infinity, and no key twice."""
    try:
        return _DECODER.decode(text if isinstance(text, str) else text.decode("utf-8-sig"))
    except json.JSONDecodeError as error:
        line = f"line {error.lineno}, " if "\n" in error.doc.strip() else ""
        raise InputError(f"not valid JSON at {line}column {error.colno}: {error.msg.lower()}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"not valid JSON: {str(error).partition(';')[0]}") from None


def request_document(request: object, most_arcs: int = MAX_ARCS) -> Document:
    """Take the network out of a request, and leave its other keys for the caller to check."""
    if not isinstance(request, Mapping):
        raise InputError("a request is a JSON object with 'messages' and 'arcs', or with 'topology'")
    spec = validated(NetworkSpec, {key: value for key, value in request.items() if key in NETWORK_KEYS})
    fields = {key: value for key, value in request.items() if key not in NETWORK_KEYS}
    return Document(spec.network(most_arcs), fields)


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise InputError(f"not valid JSON: {text:.20} is not a finite number")
    return number


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        seen: set[str] = set()
        twice = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
        raise InputError(f"the key {twice!r:.40} is given twice")
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_constant=_finite, parse_float=_finite)
