"""Write the proof of a bound as numbered inequalities, for a terminal, a notebook or LaTeX."""

import html
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from lcg_core.answers.bound import Bound
from lcg_core.answers.proof import Messages, Step, coefficients, totals, trimmed
from lcg_core.problem.network import Network
from lcg_core.text.wording import counted, printable

MOST_CHAIN_STEPS = 100  # Each step lists the chain so far, so a longer one is explained in words.

LATEX_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "-": "{-}"}
)


class _Notation(NamedTuple):
    label: Callable[[str], str]
    formula: str  # A pattern for `format`
    comma: str
    minus: str
    at_least: str
    at_most: str
    beta: str


TEXT = _Notation(str, "{}", ", ", "−", "≥", "≤", "β")
LATEX = _Notation(
    lambda label: rf"\mbox{{{label.translate(LATEX_ESCAPES)}}}",
    "${}$",
    r",\allowbreak ",
    "-",
    r"\geq",
    r"\leq",
    r"\beta",
)


class _Argument(NamedTuple):
    opening: list[str]
    steps: list[tuple[str, str]]  # Each inequality, and why it holds
    closing: list[str]


@dataclass(frozen=True)
class Explanation:
    """This is the argument for a bound that has been verified. Print it, show it in a notebook, or call `latex`."""

    network: Network
    bound: Bound
    labels: Sequence[str] | None = None
    antennas: int = 1
    of_region: bool = False  # Whether it bounds a sum of each message's DoF, and not one DoF for all

    def __str__(self) -> str:
        opening, steps, closing = self._argument(TEXT)
        width = len(f"({len(steps)})")
        numbered = [f"{f'({i})':>{width}}  {line}\n{'':{width + 4}}{why}" for i, (line, why) in enumerate(steps, 1)]
        return "\n\n".join("\n".join(lines) for lines in (opening, numbered, closing) if lines)

    def latex(self) -> str:
        """Return a passage for the body of a LaTeX document. It needs no package."""
        opening, steps, closing = self._argument(LATEX)
        items = [rf"  \item {line}, {why}." for line, why in steps]
        return "\n".join([*opening, *([r"\begin{enumerate}", *items, r"\end{enumerate}"] if items else []), *closing])

    def _repr_html_(self) -> str:
        opening, steps, closing = self._argument(TEXT)
        items = "".join(f"<li>{html.escape(line)}<br><small>{html.escape(why)}</small></li>" for line, why in steps)
        before, after = (f"<p>{html.escape(' '.join(lines))}</p>" for lines in (opening, closing))
        return (
            f'<div class="tex2jax_ignore mathjax_ignore" style="text-align:left">{before}<ol>{items}</ol>{after}</div>'
        )

    def _argument(self, notation: _Notation) -> _Argument:
        formula, beta, at_most = notation.formula.format, notation.beta, notation.at_most
        claim, names = f"No scheme has a DoF above {self.bound.dof}.", self._names(self.bound.messages, notation)
        if not self.of_region and (heaviest := self._heaviest_argument(notation)):
            return _Argument([claim, heaviest], [], [])
        if self.antennas > 1 or self.bound.kind == "star":
            return _Argument([claim, *self._antennas_argument(notation)], [], [])
        if self.bound.kind == "acyclic" and len(self.bound.messages) > MOST_CHAIN_STEPS:
            weight = self.network.weight(self.bound.messages)
            why = f"Each of messages {formula(names)} has a receiver that hears those before it."
            ending = f"So they need dimensions of their own, for {weight} units in all, and "
            return _Argument([claim, why, f"{ending}{self._ending(Fraction(1, weight))}."], [], [])
        if not (steps := trimmed(self.network, self.bound.steps(self.network))):
            why = f"That is the value of the linear programme of Shannon's inequalities on messages {formula(names)}."
            return _Argument([claim, why, "The result holds no proof. Solve the network again to get one."], [], [])
        units = "one unit" if self.network.weights is None else "its weight in units"
        if self.of_region:
            return self._region_argument(steps, notation)
        opening = [
            claim,
            f"Give each message {units}, and let a scheme take {formula(beta)} dimensions, which is 1/DoF.",
            f"Write {formula('g(S)')} for the dimensions that the messages of {formula('S')} take together.",
        ]
        left, (uses, gain) = coefficients(self.network, steps), totals(self.network, steps)
        total = self._inequality([(weight, messages) for messages, weight in left.items() if weight], gain, notation)
        limits, result = f"0 {at_most} g(S) {at_most} {beta}", f"{_times(uses)}{beta} {notation.at_least} {gain}"
        closing = [
            f"The inequalities add up to {total}.",
            f"Always {formula(limits)}, so {formula(result)}, and {self._ending(Fraction(uses, gain))}.",
        ]
        return _Argument(opening, [self._step(step, notation) for step in steps], closing)

    def _heaviest_argument(self, notation: _Notation) -> str | None:
        """No message has more than 1 DoF, which is all that some bounds say."""
        weight = int(self.network.weight_of.max())
        if self.bound.dof * weight < 1:
            return None
        name = notation.formula.format(self._names([int(self.network.weight_of.argmax())], notation))
        return (
            f"Message {name} has weight {weight} and cannot have more than all of the dimensions, "
            f"so {self._ending(Fraction(1, weight))}."
        )

    def _antennas_argument(self, notation: _Notation) -> list[str]:
        formula, network, antennas = notation.formula.format, self.network, self.antennas
        if self.bound.kind == "star":
            wanted, *others = self.bound.messages
            own, limit, times = self._names([wanted], notation), len(others), len(others) - antennas + 1
            weight = times * network.weight([wanted]) + network.weight(others)
            total = " + ".join([f"{_times(times)}d({own})", *(f"d({self._names([u], notation)})" for u in others)])
            why = [
                f"A receiver of {formula(own)} hears messages {formula(self._names(others, notation))}, and all of "
                f"these have different sources. Write {formula('d(v)')} for the DoF of message {formula('v')}.",
                f"Let {formula('f(m)')} be what {formula('m')} antennas take in of that interference. It is concave "
                f"and at most {formula('m')}, and {limit} antennas would take in all of it.",
                f"One combination of the {antennas} antennas carries the wanted message, so "
                f"{formula(f'd({own}) {notation.at_most} 1 + f({antennas - 1}) {notation.minus} f({antennas})')}. "
                f"By concavity, {formula(f'{total} {notation.at_most} {limit}')}.",
            ]
        else:
            messages = list(self.bound.messages)
            sources = len(set(network.source_of[messages].tolist()))
            limit, weight = min(antennas, sources), network.weight(messages)
            why = [
                f"Each of messages {formula(self._names(messages, notation))} has a receiver that hears those before "
                f"it, or is one of the first {antennas}, from different sources, which the antennas can tell apart.",
                f"They come from {counted(sources, 'source')}, and a receiver has {antennas} antennas. "
                f"So together they have at most {limit} DoF.",
            ]
        return [*why, f"That sum is {weight} times the DoF, so {self._ending(Fraction(limit, weight))}."]

    def _ending(self, proved: Fraction) -> str:
        ending = f"the DoF is at most {proved}"
        return ending if proved == self.bound.dof else f"{ending}, and so at most {self.bound.dof}"

    def _region_argument(self, steps: Sequence[Step], notation: _Notation) -> _Argument:
        formula, decoded = notation.formula.format, Counter[int]()
        for step in steps:
            if step.rule == "decode":
                decoded[min(step.first)] += step.weight
        total = " + ".join(f"{_times(times)}d({self._names([v], notation)})" for v, times in sorted(decoded.items()))
        claim = formula(f"{total} {notation.at_most} {totals(self.network, steps)[0]}")
        opening = [
            f"Every scheme has {claim}, where {formula('d(v)')} is the DoF of message {formula('v')}.",
            f"Write {formula('g(S)')} for the share of the dimensions that the messages of {formula('S')} take.",
        ]
        closing = (
            f"Add the inequalities up. Always {formula(f'0 {notation.at_most} g(S) {notation.at_most} 1')}, so {claim}."
        )
        return _Argument(opening, [self._step(step, notation) for step in steps], [closing])

    def _step(self, step: Step, notation: _Notation) -> tuple[str, str]:
        added, subtracted = step.sides(self.network)
        terms = [(step.weight, messages) for messages in added] + [(-step.weight, messages) for messages in subtracted]
        least: object = step.gain(self.network)
        if step.rule == "decode":
            message, needs = notation.formula.format(self._names(step.first, notation)), self.network.stated_needs
            if needs is None and not self.network.receiver_labels:
                why = f"because receiver {message} decodes its message"
            else:
                number = self.network.needs.receivers[min(step.first)] if step.receiver is None else step.receiver
                receiver = self.network.receiver_name(number)
                if self.network.receiver_labels:
                    receiver = notation.formula.format(notation.label(receiver))
                why = f"because receiver {receiver} decodes message {message}"
            if subtracted:
                why += " beside those that it hears"
            least = f"{_times(step.weight)}d({self._names(step.first, notation)})" if self.of_region else least
        elif step.rule == "merge":
            why = "because dimensions that two sets share count only once in their union"
        else:
            why = "because a set takes no fewer dimensions than a part of it"
        return self._inequality(terms, least, notation), why

    def _inequality(self, terms: list[tuple[int, Messages]], least: object, notation: _Notation) -> str:
        written = [
            f"{'+' if weight > 0 else notation.minus} {_times(abs(weight))}g({self._names(sorted(messages), notation)})"
            for weight, messages in sorted(terms, key=lambda term: term[0] < 0)
        ]
        return notation.formula.format(f"{' '.join(written).removeprefix('+ ')} {notation.at_least} {least}")

    def _names(self, messages: Iterable[int], notation: _Notation) -> str:
        return notation.comma.join(
            notation.label(printable(self.labels[v])) if self.labels else str(v) for v in messages
        )


def _times(weight: int) -> str:
    return "" if weight == 1 else str(weight)
