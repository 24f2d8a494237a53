"""`region`, which goes the same way for Python, the command line and the server."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from lcg.solving.batch import Item, Solved, notes_of
from lcg.solving.options import RegionOptions
from lcg.solving.results.region import Corner, Inequality, Region
from lcg.solving.results.result import by_message
from lcg_core.errors import InputError, TooLargeError, validated
from lcg_core.runtime.clock import Clock
from lcg_core.verifiers.region import region_fault
from lcg_formats.reading import PASSED_THROUGH, Document, as_document
from lcg_solvers.regions.search import MOST_MESSAGES, find_region


def region(network: Any, **options: Any) -> Region:
    """Return the region of DoF that a network's messages can have together, with its proofs and its schemes.

    `network` is anything that `solve` takes, of up to 8 messages. `options` are `field`, `time_limit` and `seed`.
    """
    return region_of(document := as_document(network), options_of(document, options))


def options_of(document: Document, defaults: Mapping[str, Any]) -> RegionOptions:
    """A document's own options override `defaults`. Its weights do not matter, because a region covers all weights."""
    given = {key: value for key, value in document.fields.items() if key not in (*PASSED_THROUGH, "weights")}
    return validated(RegionOptions, {**defaults, **given})


def region_of(document: Document, options: RegionOptions, stop: threading.Event | None = None) -> Region:
    network = replace(document.network, weights=None).asking(field=options.field)
    clock = Clock(options.time_limit, stop)
    if network.messages > MOST_MESSAGES:
        raise TooLargeError(
            f"a region has up to {MOST_MESSAGES} messages, not {network.messages:,}. "
            "For one point of a larger one, solve with 'weights'",
            "messages",
        )
    inequalities, corners, exact = find_region(network, clock, options.seed)
    found = Region(
        exact=exact,
        inequalities=[
            Inequality(coefficients, limit, {key: value for key, value in bound.to_dict().items() if key != "dof"})
            for coefficients, limit, bound in inequalities
        ],
        corners=[
            Corner(
                [Fraction(x, corner.point[-1]) for x in corner.point[:-1]],
                corner.scheme.dimensions,
                by_message(corner.network, corner.scheme.precoders),
            )
            for corner in corners
        ],
        field=network.field,
        seed=options.seed,
        labels=document.labels,
        receiver_labels=network.receiver_labels,
        notes=document.notes or None,
        name=document.fields.get("name"),
        meta=document.fields.get("meta"),
    )
    stated = found.to_dict()
    if fault := region_fault(network, stated["inequalities"], stated["corners"], exact):
        raise RuntimeError(f"a fault in LCG: the verifier refused a region ({fault})")
    return replace(found, seconds=round(clock.elapsed, 4))


def regions_here(items: Sequence[Item], defaults: Mapping[str, Any], stop: threading.Event) -> Iterator[Solved]:
    """Yield what became of each item, as `solve_here` does."""
    for item in items:
        if stop.is_set():
            return
        if isinstance(item, InputError):
            yield Solved("", str(item))
            continue
        try:
            document = item.document()
            found = region_of(document, options_of(document, defaults), stop)
            yield Solved(item.place, found, notes_of(item, document))
        except InputError as error:
            yield Solved(item.place, f"{item.place}: {error}")
