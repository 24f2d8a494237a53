"""Read a scheme as an index code: what is sent, and how each receiver decodes. Over GF(2) it carries real bytes."""

import html
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcg.solving.results.explanation import LATEX, LATEX_ESCAPES
from lcg_core.errors import InputError
from lcg_core.problem.network import Ints, Network
from lcg_core.text.wording import printable

Number = int | Fraction
Messages = Sequence[bytes] | Mapping[Any, bytes]  # In order, or by their numbers or labels


class Broadcast(NamedTuple):
    """These are the transmissions, all of one size, and the messages' lengths in bytes, by which padding is dropped."""

    transmissions: list[bytes]
    lengths: list[int]


class Decoding(NamedTuple):
    """A receiver gets a symbol by adding up some transmissions and some symbols that it knows, each times a number."""

    receiver: int
    symbol: int
    of_transmissions: dict[int, Number]
    of_symbols: dict[int, Number]


class _Block(NamedTuple):
    """Each row of `echelon` is a combination of the `symbols`, and then that of the `transmissions` which equals it."""

    symbols: Ints
    transmissions: Ints
    echelon: NDArray[np.object_]
    only_row: Ints  # For each symbol, the one row that has it, or −1 if there are several


@dataclass(frozen=True, eq=False)
class Code:
    """Each stream of a message is a symbol. Transmission j adds up the symbols s, each times `vectors[s, j]`.

    Print the code, show it in a notebook, or call `latex`.
    """

    network: Network
    vectors: Ints
    labels: Sequence[str] | None = None

    def encode(self, messages: Messages) -> Broadcast:
        """Cut each message into its symbols, which are padded to one size, and send them by XOR."""
        if len(given := self._numbered(messages)) != self.network.messages:
            raise InputError(f"the code has {self.network.messages} messages, not {len(given)}")
        lengths = [len(given[v]) for v in range(len(given))]
        symbols = self._symbols(given, lengths)
        return Broadcast([_xor(symbols, np.flatnonzero(column)).tobytes() for column in self.vectors.T], lengths)

    def decode(self, receiver: int | str, broadcast: Broadcast, known: Messages) -> dict[int, bytes]:
        """Return the messages that a receiver wants, by their numbers, from the broadcast and those that it knows.

        The receiver is given by its number from 0, or as text by its name.
        """
        given, names = self._numbered(known), self.network.receiver_labels or ()
        number = names.index(receiver) if receiver in names else receiver
        if not isinstance(broadcast, Broadcast):
            raise InputError("a receiver decodes the whole broadcast that `encode` returned, with its lengths")
        needs = [k for k, own in enumerate(self.network.wants.receivers.tolist()) if own == number]
        if not (decodings := [one for k in needs for one in self._decodings_at(k)]):
            raise InputError(f"receiver {receiver!r} wants nothing, or does not exist: they are numbered from 0")
        transmissions, lengths = broadcast
        if len(lengths) != self.network.messages or any(len(own) != lengths[v] for v, own in given.items()):
            raise InputError("the known messages do not have the lengths that the broadcast states")
        symbols = self._symbols(given, lengths)
        if [len(one) for one in transmissions] != [symbols.shape[1]] * self.vectors.shape[1]:
            raise InputError(f"the broadcast must be {self.vectors.shape[1]} transmissions of {symbols.shape[1]} bytes")
        sent, wanted = np.array([np.frombuffer(one, np.uint8) for one in transmissions]), dict[int, bytes]()
        for _, symbol, of_transmissions, of_symbols in decodings:
            if missing := set(self._owners[list(of_symbols)].tolist()) - given.keys():
                who, what = self.network.receiver_name(decodings[0].receiver), self.network.message_name(min(missing))
                raise InputError(f"receiver {who} needs message {what}, which is not among the known")
            v = int(self._owners[symbol])
            wanted[v] = wanted.get(v, b"") + (_xor(sent, of_transmissions) ^ _xor(symbols, of_symbols)).tobytes()
        return {v: padded[: lengths[v]] for v, padded in sorted(wanted.items())}

    @cached_property
    def decodings(self) -> list[Decoding]:
        """List how each receiver gets each symbol that it wants."""
        return [one for k in np.lexsort(self.network.wants) for one in self._decodings_at(int(k))]

    def _decodings_at(self, need: int) -> Iterator[Decoding]:
        """Eliminate the heard symbols first, and the own ones next. A row that begins with an own one then decodes."""
        (wanted, receivers), field = self.network.wants, self.network.field
        is_own, is_heard = self._owners == wanted[need], np.isin(self._owners, self.network.heard_at(need))
        for symbol in np.flatnonzero(is_own).tolist():
            symbols, transmissions, echelon, only_row = self._blocks[symbol]
            is_unknown = (is_heard | is_own)[symbols] & (symbols != symbol)
            rows = echelon[~np.isin(np.arange(len(echelon)), only_row[is_unknown])]
            order = np.argsort(np.where(is_unknown, 0, np.where(symbols == symbol, 1, 2)), kind="stable")
            rows = _echelon(np.hstack([rows[:, order], rows[:, len(symbols) :]]), field)
            unknown = np.count_nonzero(is_unknown)
            row = rows[rows[:, :unknown].astype(bool).any(axis=1).argmin()]
            known = _terms(symbols[order[unknown + 1 :]], -row[unknown + 1 : len(symbols)], field)
            yield Decoding(int(receivers[need]), symbol, _terms(transmissions, row[len(symbols) :], field), known)

    @cached_property
    def _blocks(self) -> dict[int, _Block]:
        """Give each symbol its block of the code. Its receivers can ignore the others."""
        from lcg_core.algebra.blocks import diagonal_blocks  # This loads SciPy.

        blocks = dict[int, _Block]()
        for symbols, transmissions in diagonal_blocks(self.vectors):
            sums = np.hstack([self.vectors[np.ix_(symbols, transmissions)].T, np.eye(len(transmissions), dtype=int)])
            has = (echelon := _echelon(sums, self.network.field))[:, : len(symbols)].astype(bool)
            only_row = np.where(has.sum(axis=0) == 1, has.argmax(axis=0), -1)
            blocks |= dict.fromkeys(symbols.tolist(), _Block(symbols, transmissions, echelon, only_row))
        return blocks

    def __str__(self) -> str:
        return "\n".join(line for title, lines in self._sections(False) for line in (title, *(f"  {x}" for x in lines)))

    def latex(self) -> str:
        """Return a passage for the body of a LaTeX document. It needs no package."""
        return "\n".join(
            line
            for title, lines in self._sections(True)
            for line in (title, r"\begin{itemize}", *(rf"  \item ${x}$" for x in lines), r"\end{itemize}")
        )

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(str(self))}</pre>'

    @cached_property
    def _owners(self) -> Ints:
        weights = self.network.weight_of
        return np.arange(self.network.messages).repeat(weights * (len(self.vectors) // weights.sum()))

    def _sections(self, latex: bool) -> list[tuple[str, list[str]]]:
        labels = [LATEX.label(printable(name)) if latex else printable(name) for name in self.labels or ()]
        names = [labels[v] if labels else str(v) for v in self._owners]
        places = np.arange(len(names)) - self._owners.searchsorted(self._owners)
        several, pattern = np.bincount(self._owners)[self._owners] > 1, "{}_{{{}}}" if latex else "{}({})"
        symbols = [
            pattern.format("x", f"{name},{i}" if more else name)
            for name, i, more in zip(names, places, several, strict=True)
        ]
        sent = [pattern.format("y", j) for j in range(self.vectors.shape[1])]
        over = f"modulo {field}" if (field := self.network.field) else "over the rationals"
        sums = [
            f"{y} = {_sum([(int(column[s]), symbols[s]) for s in np.flatnonzero(column)], latex, field)}"
            for y, column in zip(sent, self.vectors.T, strict=True)
        ]
        decoded: dict[str, list[str]] = {}
        for receiver, symbol, of_transmissions, of_symbols in self.decodings:
            terms = [(c, sent[j]) for j, c in of_transmissions.items()]
            terms += [(c, symbols[s]) for s, c in of_symbols.items()]
            line = f"{symbols[symbol]} = {_sum(terms, latex, field)}"
            name = self.network.receiver_name(receiver)
            decoded.setdefault(f"Receiver {name.translate(LATEX_ESCAPES) if latex else name} decodes:", []).append(line)
        return [(f"The sender transmits, {over}:", sums), *decoded.items()]

    def _symbols(self, messages: Mapping[int, bytes], lengths: list[int]) -> NDArray[np.uint8]:
        counts = np.bincount(self._owners, minlength=len(lengths)).tolist()
        if unsent := [v for v, (count, length) in enumerate(zip(counts, lengths, strict=True)) if length and not count]:
            raise InputError(f"message {unsent[0]} has weight 0, so it must be empty")
        size = max(-(-length // count) for count, length in zip(counts, lengths, strict=True) if count)
        symbols = np.zeros((len(self.vectors), size), np.uint8)
        for v, message in messages.items():
            symbols.ravel()[self._owners.searchsorted(v) * size :][: len(message)] = np.frombuffer(message, np.uint8)
        return symbols

    def _numbered(self, messages: Messages) -> dict[int, bytes]:
        if self.network.field != 2:
            raise InputError("bytes need a code over GF(2): solve with field=2", "field")
        numbers: dict[int | str, int] = {v: v for v in range(self.network.messages)}
        numbers |= {label: v for v, label in enumerate(self.labels or ())}
        given = dict(messages) if isinstance(messages, Mapping) else dict(enumerate(messages))
        for key, message in given.items():
            if key not in numbers or not isinstance(message, bytes | bytearray):
                raise InputError(f"message {key!r:.40} " + ("is not bytes" if key in numbers else "does not exist"))
        return {numbers[key]: message for key, message in given.items()}


def _xor(rows: NDArray[np.uint8], chosen: Iterable[int]) -> NDArray[np.uint8]:
    return np.bitwise_xor.reduce(rows[list(chosen)], axis=0)


def _echelon(matrix: NDArray[Any], field: int | None) -> NDArray[np.object_]:
    """Return the reduced row echelon form, in FLINT's numbers."""
    from flint import fmpq_mat, nmod_mat

    reduced = (nmod_mat(matrix.tolist(), field) if field else fmpq_mat(matrix.tolist())).rref()[0]
    return np.fromiter(reduced.entries(), object).reshape(matrix.shape)


def _terms(places: Ints, entries: NDArray[np.object_], field: int | None) -> dict[int, Number]:
    used = np.flatnonzero(entries)
    numbers = [int(entry) if field else Fraction(int(entry.p), int(entry.q)) for entry in entries[used]]
    return dict(zip(places[used].tolist(), numbers, strict=True))


def _sum(terms: Sequence[tuple[Number, str]], latex: bool, field: int | None) -> str:
    signed = [(c - field if field and 2 * c > field else c, name) for c, name in terms]
    minus = "-" if latex else "−"
    written = [
        f"{'+' if c > 0 else minus} {'' if abs(c) == 1 else abs(c) if c.denominator == 1 else f'({abs(c)})'}{name}"
        for c, name in signed
    ]
    return " ".join(written).removeprefix("+ ") or "0"
