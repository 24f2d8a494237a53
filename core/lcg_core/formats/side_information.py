"""A graph that says which messages each receiver holds, as index coding states a problem."""

from dataclasses import replace

import numpy as np

from lcg_core.errors import TooLargeError
from lcg_core.formats.document import Document
from lcg_core.network import Network


def complemented(document: Document, most_arcs: int) -> Document:
    """Take each arc `(u, v)` to mean that the receiver of `v` holds `u`. It hears every message that it lacks."""
    size, held = document.network.messages, document.network.arcs
    if (arcs := size * (size - 1) - len(held)) > most_arcs:
        raise TooLargeError(f"the side information leaves {arcs:,} arcs, and the limit is {most_arcs:,}")
    hears = np.ones((size, size), bool)
    hears[held[:, 0], held[:, 1]] = False
    how, *doubts = document.notes or ("read as a request",)
    how += "; taken as side information, so each receiver holds those messages and hears all the others"
    network = Network.from_arcs(size, np.argwhere(hears))
    return replace(document, network=network, notes=(how, *doubts), gains=None, side_information=True)
