"""This turns what a reader found into what the caller needs: a network, or gains."""

from dataclasses import replace

from lcg_core.errors import InputError
from lcg_core.formats.document import Document, Found, Reading
from lcg_core.problem.gains import Gains, cut_gains


def to_document(found: Found, reading: Reading) -> Document:
    """Cut gains by the rule, and turn side information into the conflict graph."""
    if isinstance(found, Gains):
        network, (kept, *warnings) = cut_gains(found, reading)
        how, *doubts = found.notes or ("read as gains in dB",)
        found = Document(network, found.fields, found.labels, (f"{how}; {kept}", *doubts, *warnings), found)
    return _complemented(found, reading.most_arcs) if reading.side_information and not found.side_information else found


def to_gains(found: Found) -> Gains:
    """Refuse a network that has no gains."""
    if isinstance(found, Document):
        raise InputError("this says who hears whom, but not how strongly: gains or positions are needed", "gains_db")
    return found


def _complemented(document: Document, most_arcs: int) -> Document:
    """Take each arc `(u, v)` to mean that the receiver of `v` holds `u`. It hears every message that it lacks."""
    how, *doubts = document.notes or ("read as a request",)
    how += "; taken as side information, so each receiver holds those messages and hears all the others"
    network = document.network.complement(most_arcs)
    return replace(document, network=network, notes=(how, *doubts), gains=None, side_information=True)
