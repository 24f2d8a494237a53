"""This turns what a reader found into what the caller needs: a network, or gains."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.budget import with_budget
from lcg_core.problem.gains import Gains, check_direct_links, cut_gains
from lcg_core.text.wording import counted
from lcg_formats.document import Document, Found, Reading, ReadOptions


def to_document(found: Found, reading: Reading) -> Document:
    """Cut gains by the rule, and turn side information into the conflict graph."""
    if isinstance(found, Gains):
        if (found := to_gains(found, reading, direct_links=False)).serving == "any":
            raise InputError("only `lcg plan` chooses the sources: give a list, or strongest", "serving")
        if not (are_neighbours := _are_neighbours(found)):
            check_direct_links(found)
        found = _on_own_channels(found).by_link()
        network, (kept, *warnings) = cut_gains(found, reading)
        if are_neighbours:
            kept += "; no device hears itself, so each is a message and its direct link is taken for granted"
        how, *doubts = found.notes or ("read as gains in dB",)
        notes = (f"{how}; {kept}", *doubts, *warnings)
        found = Document(network, found.fields, found.labels, notes, None if are_neighbours else found)
    if found.side_information or not reading.side_information:
        return found
    how, *doubts = found.notes or ("read as a request",)
    how += "; taken as side information, so each receiver holds those messages and hears all the others"
    network = found.network.complement(reading.most_arcs)
    return replace(found, network=network, notes=(how, *doubts), gains=None, side_information=True)


def to_gains(found: Found, reading: ReadOptions, direct_links: bool = True) -> Gains:
    """Refuse a network that has no gains, and apply the options that hold for any format, unless it states its own.

    Without `direct_links`, the gains may be those between devices that hear each other, which make a graph but no plan.
    """
    if isinstance(found, Document):
        raise InputError("this says who hears whom, but not how strongly: gains or positions are needed", "gains_db")
    gains = found if found.serving or reading.serving is None else served(found.by_source(), reading.serving)
    if direct_links and gains.labels and _are_neighbours(gains):
        raise InputError("these devices hear each other. A plan needs a survey of the clients, or --links", "links")
    if gains.is_paired and (direct_links or not _are_neighbours(gains)):
        check_direct_links(gains)
    return with_budget(gains, reading.model_copy(update={"gains": "dbm"}) if reading.gains == "unsigned" else reading)


def served(gains: Gains, serving: str | Sequence[int | str]) -> Gains:
    """Give the gains an association. As text it is a rule, or the sources' names or numbers between commas."""
    if serving == "strongest" or serving == "any":
        return replace(gains, serving=serving)  # type: ignore[arg-type]
    if serving == "diagonal":
        serving = list(range(len(gains.decibels)))
    (clients, sources), given = gains.decibels.shape, serving.split(",") if isinstance(serving, str) else serving
    numbers = {str(n): n for n in range(sources)}
    if any(isinstance(item, str) for item in given):
        numbers |= {label: n for n, label in enumerate(gains.source_labels or ())}
    if unknown := [item for item in given if str(item).strip() not in numbers]:
        forms = "strongest, any, diagonal, or a source for each client"
        raise InputError(f"'serving' is {forms}, and {unknown[0]!r:.40} is none of the {sources} sources", "serving")
    if len(given) != clients:
        named = counted(len(given), "source")
        raise InputError(f"'serving' names {named}, for {counted(clients, 'client')}", "serving")
    return replace(gains, serving=[numbers[str(item).strip()] for item in given])


def _on_own_channels(gains: Gains) -> Gains:
    """Where a table states the channels, a client hears only the sources on its own source's."""
    if "channels" not in gains.defaults:
        return gains
    gains, channels = gains.by_source(), np.array(gains.defaults["channels"])
    is_shared = channels[gains.association(), None] == channels
    return replace(gains, decibels=np.where(is_shared, gains.decibels, -np.inf))


def _are_neighbours(gains: Gains) -> bool:
    """Say whether the rows and the columns are the same devices, as shows in a diagonal that is blank throughout."""
    is_blank = gains.is_paired and len(gains.decibels) > 1 and np.isinf(gains.decibels.diagonal()).all()
    return bool(is_blank and gains.source_labels in (None, gains.labels))
