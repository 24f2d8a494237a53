"""JSON from outside the program is parsed here, strictly."""

import json
import math
from typing import Any

from lcg_core.errors import InputError


def parse_json(text: str | bytes) -> Any:
    """Parse JSON, and refuse NaN, infinity and a key that is given twice."""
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
