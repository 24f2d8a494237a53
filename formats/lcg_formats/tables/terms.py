"""This reads a table's levels, and the terms beside them: traffic, noise, serving sources, channels and a floor."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lcg_core.errors import InputError
from lcg_core.problem.gains import Gains
from lcg_core.problem.propagation import Floats
from lcg_core.problem.terms import MOST_CHANNELS
from lcg_formats.names import MEGABITS, link_name, roles_in, unit_of, words
from lcg_formats.numbers import UNHEARD, floor_of, is_blank, number, plain, truth, value
from lcg_formats.questions import flag, question, quoted
from lcg_formats.tables.table import Column, Table, is_binary

Groups = Sequence[Sequence[int]]  # These are the table's rows that speak of each client, or of each source.

NOISE_DBM = (-174, -20)  # The first is the thermal noise in one hertz.


def levels_in(columns: Sequence[Column], table: Table) -> Any:
    """Return a matrix with NaN where nothing was heard. Name any word that is not known to say so."""
    if short := next((row for row in table.rows if len(row.cells) <= columns[-1].place), None):
        raise InputError(f"line {short.line}: {len(short.cells)} entries, where other lines have {len(table.columns)}")
    blocks, codes = [], table.reading.codes
    for column in columns:
        if column.unit == "percent":
            raise InputError(f"{column} is in percent, which is a quality and no level: export the levels in dBm")
        known = {cell: math.nan if cell.lower() in codes else value(cell) for cell in column.distinct}
        if None in known.values():
            fault = column.fault(word := next(cell for cell in column.cells if known[cell] is None), "is not a number")
            # Among ones and zeros a word may as well stand for a link, and a word with a digit is a slip.
            if any(map(str.isdecimal, word)) or "," in word or is_binary(columns):
                raise fault
            raise question(str(fault), {flag("no-link", table.reading.no_link, word): "it stands for no link"})
        blocks.append(np.array([known[cell] for cell in column.cells]))
    return np.column_stack(blocks)


def with_terms(gains: Gains, table: Table, clients: Groups, sources: Groups, levels: list[Column], *used: Any) -> Gains:
    """`levels` and `used` are the columns that gave the gains. `sources` is empty if no row speaks of one source."""
    traffic, noise = None if table.reading.has_rule else _traffic_column(table, levels), table.one("noise")
    serving, raised = table.one("serving") if table.reading.serving is None else None, np.zeros(len(clients))
    if traffic:
        gains = _with_traffic(gains, traffic, clients, table)
    if noise and noise.numbers.any():
        gains, raised = _with_noise(gains, noise, clients, table)
    if serving:
        gains = _with_serving(gains, serving, clients, sources, table)
    if channel := channel_column(table):
        # In a survey's row, a channel is that of the source which serves the client.
        served = [np.flatnonzero(gains.association() == k).tolist() for k in range(gains.decibels.shape[1])]
        gains = with_channels(gains, channel, sources or served, table)
    check_power(gains, table.one("power"), table)
    blanks = sorted({cell for column in levels for cell in column.distinct if number(cell) is None})
    if floors := {cell: floor for cell in blanks if (floor := floor_of(cell)) is not None}:
        # Where the clients' floors differ over their noise, the highest is the one that promises no client too much.
        cells = ((j, c.cells[row]) for j, rows in enumerate(clients) for row in rows for c in levels)
        floor = max((floors[cell] - raised[j] for j, cell in cells if cell in floors), default=min(floors.values()))
        gains = _noted(gains, f"a level under the floor may be as loud as {floor:g} dB", unheard_db=float(floor))
    spelt = (f"took {quoted(phrases)} for no link",) if (phrases := list(filter(UNHEARD.fullmatch, blanks))) else ()
    return replace(gains, notes=gains.notes + spelt + table.left_over(*levels, *used, traffic, noise, serving, channel))


def check_unknown(columns: Sequence[Column], table: Table, doubt: str, *roles: str) -> None:
    """Ask about columns that could change the answer. Offer those of `roles` that the first one's values allow."""
    if table.reading.columns or not columns:
        return
    answers, first = {"that changes nothing": dict.fromkeys(columns, "ignore")}, columns[0]
    has_unit = bool(first.unit or re.search(r"[(\[]", first.name))
    fits = {"traffic": first.unit in MEGABITS, "noise": first.unit == "dbm"}
    for role in roles if first.numbers.size and not first.is_text and first.unit != "percent" else ():
        if role not in fits or ((fits[role] or not has_unit) and (first.numbers[0] < 0) == (role == "noise")):
            answers[f"{first} has the {role}"] = dict.fromkeys(columns, role if role == "level" else "ignore") | {
                first: role
            }
    raise table.ask(doubt.format(quoted(columns)), answers)


def check_power(gains: Gains, power: Column | None, table: Table) -> None:
    if power and gains.scale in ("path", None) and len(power.numbers) > 1:
        raise table.ask_to_ignore(power, "differs between the sources, and a plan has one power: add it to the gains")


def channel_column(table: Table) -> Column | None:
    """Channels tell more than bands do. Of a channel and its frequency, the one with more values tells most."""
    return max(table.having("channel") or table.having("band"), key=lambda c: len(c.distinct), default=None)


def with_channels(gains: Gains, column: Column, sources: Groups, table: Table) -> Gains:
    """A channel is its number, however that is spelt. It keeps that number if it can, and a band tells two apart."""
    bands = table.having("band") if column in table.having("channel") else []
    keys = [tuple(_channel(c, row, table) for c in (*bands[:1], column)) for row in range(len(column.cells))]
    own = [{keys[row] for row in rows if keys[row][-1] is not None} for rows in sources]
    if len(used := sorted(set().union(*own), key=str)) < 2:
        return _noted(gains, f"{column} has all sources on one channel", channels=[0] * len(own)) if all(own) else gains
    if odd := [k for k, channels in enumerate(own) if len(channels) != 1]:
        raise table.ask_to_ignore(column, f"does not give source {gains.by_source().source_name(odd[0])} one channel")
    numbers = [key[-1] for key in used]
    if len(set(numbers)) == len(used) and all(number in range(MOST_CHANNELS) for number in numbers):
        return _noted(gains, f"{column} fixes each source's channel", channels=[int(one.pop()[-1]) for one in own])
    names = ", ".join(" ".join(f"{part:g}" for part in key if part is not None) for key in used)
    note = f"{column} fixes each source's channel, and {names} are numbered from 0"
    return _noted(gains, note, channels=[used.index(one.pop()) for one in own])


def _channel(column: Column, row: int, table: Table) -> Any:
    """Return a cell's first number, in MHz if it is a frequency. Letters count from A, and a blank is None."""
    if found := re.search(r"(\d+(?:[.,_]\d+)?) ?(g)?", cell := column.cells[row].lower()):
        return round(float(re.sub("[,_]", ".", found[1])) * (1000 if found[2] else 1), 3)
    if len(cell) > 1 and not is_blank(cell):
        raise table.ask_to_ignore(column, f"has {cell!r:.40}, which is no channel")
    return None if is_blank(cell) else ord(cell) - ord("a")


def _traffic_column(table: Table, levels: list[Column]) -> Column | None:
    """A plan is for the downlink. A rate may be what a client asks for, or what it was measured to get."""
    if not (traffic := table.one("traffic")):
        rates = [c for c in table.having("rate", "uplink", "wants", "weight") if c.numbers.any() and c not in levels]
        check_unknown(rates, table, "{} may or may not be the downlink traffic that each client asks for", "traffic")
    return traffic


def _with_traffic(gains: Gains, column: Column, clients: Groups, table: Table) -> Gains:
    if column.unit not in (None, *MEGABITS):
        raise table.ask_to_ignore(column, "has to be in bits a second to be traffic: convert it")
    titled = MEGABITS.keys() & set(words(table.caption)) if "traffic" in roles_in(table.caption) else set()
    asked, unit = [], column.unit or min(titled, default="")
    for j, rows in enumerate(clients):
        cell, *others = {column.cells[row] for row in rows if not is_blank(column.cells[row])} or {"0"}
        if others or (rate := number(cell)) is None or not 0 <= rate < np.inf:
            raise table.ask_to_ignore(column, f"does not give client {gains.link_name(j)} one rate: see {cell!r:.40}")
        asked.append(rate * MEGABITS.get(unit_of(cell) or unit, 1))
    note = f"{column} is each client's traffic, taken in Mbit/s"
    if any(map(is_blank, column.distinct)):
        note += ", and a client without any asks for nothing"
    return _noted(gains, note, traffic=asked)


def _with_noise(gains: Gains, column: Column, clients: Groups, table: Table) -> tuple[Gains, Floats]:
    """Lower each client's levels by as much as its noise is over the lowest, which keeps every SINR."""
    heard = column.numbers[column.numbers != 0]  # Instruments write 0 where they measure no noise.
    if gains.scale in ("path", "rsrp") or heard[0] < NOISE_DBM[0] or heard[-1] > NOISE_DBM[1]:
        raise table.ask_to_ignore(column, "can be used only as a noise in dBm beside received levels in dBm")
    powers = [[10 ** (real / 10) for row in rows if (real := number(column.cells[row]))] for rows in clients]
    noise = np.round([10 * np.log10(np.mean(own)) if own else np.median(heard) for own in powers], 9)
    lowest, note = float(noise.min()), f"{column} is each client's noise"
    if not all(powers):
        note += ", with its median for a client that has none"
    if (raised := noise - lowest).any():
        note += f", and a client's levels are lowered by as much as its noise is over {lowest:.4g} dBm"
    if (is_blank_row := np.isinf(gains.decibels).any(axis=1)).any():  # A blank is lowered with its row.
        weakest = gains.decibels[np.isfinite(gains.decibels)].min() - raised[is_blank_row].min()
        gains = replace(gains, defaults=gains.defaults | {"weakest_db": float(weakest)})
    gains = replace(gains, decibels=gains.decibels - raised[:, None], noise_db=lowest, noise_from="input")
    return _noted(replace(gains, scale="received"), note), raised


def _with_serving(gains: Gains, column: Column, clients: Groups, sources: Groups, table: Table) -> Gains:
    """A cell names the client's source, or in a log it says yes on that source's rows. A blank is the strongest."""
    gains, chosen = gains.by_source(), []
    labels = gains.source_labels or [str(k) for k in range(gains.decibels.shape[1])]
    places = {key: k for spell in (link_name, str) for k, key in enumerate(map(spell, labels))}
    source_of = {row: k for k, rows in enumerate(sources) for row in rows}
    says_yes = sources and not column.distinct <= {*labels} and None not in map(truth, column.distinct - {""})
    for j, rows in enumerate(clients):
        cells = {row: plain(column.cells[row]) for row in rows if not is_blank(column.cells[row])}
        own = {places.get(cell, places.get(link_name(cell), -1)) for cell in cells.values()}
        own = {source_of[row] for row, cell in cells.items() if truth(cell)} if says_yes else own
        if len(own) > 1 or -1 in own:
            raise table.ask_to_ignore(column, f"does not give client {gains.link_name(j)} one of {quoted(labels)}")
        chosen.append(own.pop() if own else int(gains.decibels[j].argmax()))
    return _noted(replace(gains, serving=chosen), f"{column} gives each client's source")


def _noted(gains: Gains, note: str, **terms: object) -> Gains:
    return replace(gains, notes=(f"{gains.notes[0]}; {note}", *gains.notes[1:]), defaults=gains.defaults | terms)
