"""Which of a table's columns hold the samples, and what the others say about them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bandweave.design import InputError, Spec
from bandweave.design.spec.excerpts import excerpt

from ..options import ReadOptions
from ..raw_table import Table, missing
from ..text.text_rows import bit_range
from .gates import Handshake, handshake, is_clock, is_enable_or_reset, orphans, own_handshakes, words
from .time_axis import Axis, is_axis, is_named_axis, runs_backwards

_BOOKKEEPING = re.compile(r"sample in (buffer|window)|trigger", re.IGNORECASE)

#: A column, and whether it lets a row through when low.
Gate = tuple[int, bool]


@dataclass(frozen=True)
class Selection:
    """Each of ``samples`` counts only in the rows that all its ``gates`` let through."""

    samples: list[int]
    gates: list[list[Gate]]
    axis_column: int | None = None
    axis: Axis | None = None


def select_columns(path: Path, table: Table, lanes: int, options: ReadOptions, spec: Spec | None) -> Selection:
    names = [column.name for column in table.columns]
    usable = [index for index, column in enumerate(table.columns) if not column.unusable]
    if not usable:
        raise InputError(f"{path}: holds only {table.columns[0].unusable}. Give the ADC's own real samples.")
    if len(names) == 1 and not options.columns and not options.valid:
        if names[0].lower().startswith(("time", "index")):
            raise InputError(f"{path}: holds only {excerpt(names[0])}, and no samples. Export it again with them.")
        return Selection([0], [[]])
    if (block := next(table.blocks(usable), None)) is None:
        raise InputError(f"{path}: holds no samples. Export it again with them.")
    head = dict(zip(usable, block, strict=True))
    if backwards := [index for index in usable if runs_backwards(head[index], names[index])]:
        raise InputError(
            f"{path}: column {table.labels(backwards)} runs backwards. Sort the rows with the oldest first."
        )
    counters = [index for index in usable if is_axis(head[index], names[index], index == 0 and not table.probes)]
    bits = [index for index in usable if _is_one_bit(head[index], table.columns[index].width)]
    signals = {index: signal for index in bits if (signal := handshake(names[index]))}
    buses = [
        index for index in usable if index not in {*counters, *signals} and not _BOOKKEEPING.fullmatch(names[index])
    ]
    buses = [
        index
        for index in buses
        if 2 * np.sum(missing(head[index])) <= len(head[index]) or _is_gated(names[index], signals, head[index])
    ]
    if table.probes:
        buses = [index for index in buses if index not in bits]

    if options.columns:
        samples = _chosen(path, table, options.columns, counters, buses)
    else:
        if table.probes and spec:
            buses_wide_enough = [index for index in buses if (table.columns[index].width or 64) >= spec.adc.bits]
            samples = _lanes(path, table, buses_wide_enough or buses, head, lanes)
        else:
            samples = _lanes(path, table, buses, head, lanes)
    if table.probes and len({table.columns[index].width for index in samples}) > 1:
        raise InputError(f"{path}: columns {table.labels(samples)} differ in width. Check --columns.")
    if table.probes and spec:
        _check_whole_codes(path, table, samples, spec.adc.bits)
    gates = _gates(path, table, samples, signals, [names[index] for index in buses], head, options)
    clocks = [(index, False) for index in bits if is_clock(names[index]) and _doubles_rows(index, samples, head)]
    gates = [[*own, *clocks[:1]] for own in gates]
    if table.probes and not options.valid:
        kept = np.all([np.ones(len(block[0]), bool), *((head[gate] == 0) == low for gate, low in gates[0])], axis=0)
        if unused := [index for index in bits if is_enable_or_reset(names[index]) and {0, 1} <= {*head[index][kept]}]:
            table.warn(
                f"{path}: column {table.labels(unused)} changes among the samples, and is ignored. If it marks the "
                "valid samples, name it with --valid. If it is a reset, leave out the samples taken during it with "
                "--skip."
            )

    axes = [index for index in counters if index not in samples and len(head[index]) == len(head[samples[0]])]
    # Among probes, a counter is one more signal of the design.
    axes = [index for index in axes if is_named_axis(names[index]) and not table.columns[index].width] or (
        axes if not table.probes else []
    )
    if not axes:
        return Selection(samples, gates)
    # An ILA's count within its window starts again where the samples break off; its count in the buffer does not.
    axis = next((index for index in axes if "window" in names[index].lower()), axes[0])
    rates = [spec.adc.sample_rate / share for share in (1, spec.adc.lanes)] if spec else []
    return Selection(samples, gates, axis, Axis(head[axis], names[axis], rates))


def _check_whole_codes(path: Path, table: Table, samples: list[int], bits: int) -> None:
    for index in samples:
        if (ends := bit_range(table.columns[index].name)) and 0 < ends[0] <= ends[1] < bits:
            raise InputError(
                f"{path}: column {table.label(index)} is only a part of a {bits}-bit code. Probe all its bits as one "
                f"bus, or set adc.bits = {ends[1] - ends[0] + 1}."
            )


def _is_one_bit(values: NDArray, width: int | None) -> bool:
    # Hex text gives a single digit the width 4.
    return width in (None, 1, 4) and bool(np.all((values == 0) | (values == 1) | missing(values)))


def _is_gated(name: str, signals: dict[int, Handshake], values: NDArray) -> bool:
    """A bus may be unknown for as long as it is idle."""
    return bool(own_handshakes(name, signals, [])) and not missing(values).all()


def _doubles_rows(clock: int, samples: list[int], head: dict[int, NDArray]) -> bool:
    """Whether the export has a row for each half of this clock."""
    return (
        len(head[clock]) > 3
        and bool(np.all(np.abs(np.diff(head[clock])) == 1))
        and any(
            all(
                np.all((pairs := head[index][phase:])[:-1:2].astype(str) == pairs[1::2].astype(str))
                for index in samples
            )
            for phase in (0, 1)
        )
    )


def _lanes(path: Path, table: Table, found: list[int], head: dict[int, NDArray], lanes: int) -> list[int]:
    """The one column that could hold the samples, or one a lane, in the order of their numbers or letters."""
    parts = {index: words(table.columns[index].name) for index in found}
    numbered = len({tuple("#" if word.isdigit() else word for word in parts[index]) for index in found}) == 1
    alike = len({(table.columns[index].width, len(head[index])) for index in found}) == 1
    streams = sum("tdata" in parts[index] for index in found)
    # Probes of one width may be unrelated, so their names must differ only in what tells lanes apart.
    stems = {tuple(word for word in parts[index] if not re.fullmatch(r"\d+|.|even|odd", word)) for index in found}
    related = numbered or (streams <= 1 and (len(stems) == 1 or not table.probes))
    if not found and (others := [index for index, column in enumerate(table.columns) if column.unusable]):
        raise InputError(
            f"{path}: column {table.label(others[0])} holds {table.columns[others[0]].unusable}, and no other holds "
            "samples. Give the ADC's own real samples."
        )
    if len(found) != 1 and not (len(found) == lanes and alike and related):
        raise InputError(
            f"{path}: which columns are the {lanes} lanes? With --columns, name one column that holds the interleaved "
            f"samples, or one column for each lane. The choices: {table.labels(found or range(len(table.columns)))}."
        )
    names = {index: table.columns[index].name for index in found}
    if len(set(map(_without_range, names.values()))) == 1 and all(map(bit_range, names.values())):
        return sorted(found, key=lambda index: bit_range(names[index]) or ())
    if sorted(word for index in found for word in parts[index] if word in ("even", "odd")) == ["even", "odd"]:
        return sorted(found, key=lambda index: "odd" in parts[index])
    unitless = {index: words(re.sub(r"\(.*\)$", "", table.columns[index].name).strip()) for index in found}
    lettered = sorted(found, key=unitless.__getitem__)
    if all(unitless[at] == [*unitless[found[0]][:-1], chr(ord("a") + lane)] for lane, at in enumerate(lettered)):
        return lettered
    if len({tuple("#" if word.isdigit() else word for word in unitless[index]) for index in found}) > 1:
        return found
    return sorted(found, key=lambda index: [int(word[:18]) for word in unitless[index] if word.isdigit()])


def _gates(
    path: Path,
    table: Table,
    samples: list[int],
    signals: dict[int, Handshake],
    buses: list[str],
    head: dict[int, NDArray],
    options: ReadOptions,
) -> list[list[Gate]]:
    if options.valid:
        choices = [choice for choice in options.valid if str(choice).lower() != "none"]
        given = [index for choice in choices for index in _named(path, table, choice, list(signals), "--valid")]
        return [[(index, index in signals and signals[index].active_low) for index in given]] * len(samples)
    owned = [own_handshakes(table.columns[index].name, signals, buses) for index in samples]
    for own in owned:
        if len({signals[index].role for index in own}) < len(own):
            raise InputError(
                f"{path}: which of {table.labels(own)} gate the samples? Name them with --valid, or give --valid none."
            )
    if any(owned) and not all(owned):
        raise InputError(
            f"{path}: only some of columns {table.labels(samples)} have a valid signal. Give --valid NAME, or --valid "
            "none."
        )
    strays = [index for index in orphans(signals, buses) if not np.all(head[index] == 1)]
    if strays and not any(owned):
        table.warn(
            f"{path}: column {table.labels(strays)} is ignored, as it seems to be another bus's handshake. If it "
            "gates the samples, name it with --valid."
        )
    return [[(index, signals[index].active_low) for index in own] for own in owned]


def _chosen(path: Path, table: Table, choices: Sequence[str | int], counters: list[int], buses: list[int]) -> list[int]:
    headed = {column.name.split(" ")[0]: index for index, column in enumerate(table.columns)}
    headed |= {alias: index for index, column in enumerate(table.columns) for alias in column.aliases}
    if all(isinstance(choice, str) and choice.isdecimal() and choice in headed for choice in choices):
        # Channels may be headed 1 and 2, beside a time column.
        by_heading, by_place = [headed[str(choice)] for choice in choices], [int(choice) - 1 for choice in choices]
        if by_heading == by_place or not set(by_place) <= set(buses):
            return by_heading
        raise InputError(
            f"{path}: --columns: {choices[0]} is both a heading and a column's number. "
            f"Write ={choices[0]} for the heading, or @{choices[0]} for the number."
        )
    samples = [index for choice in choices for index in _named(path, table, choice, buses, "--columns")]
    for index in samples:
        if index in counters and is_named_axis(table.columns[index].name):
            raise InputError(
                f"{path}: --columns: {table.label(index)} is a time or index column, not samples. The choices: "
                f"{table.labels(buses)}."
            )
    return samples


def _without_range(name: str) -> str:
    return re.sub(r" ?\[\d+(:|\.\.)\d+\]$", "", name)


def _named(path: Path, table: Table, choice: str | int, likely: list[int], flag: str) -> list[int]:
    """A column's number from 1, its name or a part of it that no other has, or a matrix variable's name."""
    text, names = str(choice).strip().lower(), [column.name.lower() for column in table.columns]
    others = [[alias.lower() for alias in column.aliases] for column in table.columns]
    every, number = range(len(names)), text.removeprefix("@")
    partly = [index for index in every if text in names[index] and not text.isdecimal()]
    ways = (
        [int(number) - 1] if number.isdecimal() and len(number) < 9 and 1 <= int(number) <= len(names) else [],
        [index for index in every if text in (names[index], "=" + names[index].split(" ")[0])],
        [index for index in every if _without_range(names[index]) == text],
        [
            index
            for index in every
            if any(text in (alias, f"={alias}", _without_range(alias)) for alias in others[index])
        ],
        partly,
        [index for index in partly if index in likely],
    )
    matrix = [index for index in every if names[index].startswith(f"{text}:")]
    if not (found := matrix or next((way for way in ways if len(way) == 1), [])):
        raise InputError(f"{path}: {flag}: {choice!r} does not name one column. The choices: {table.labels(every)}.")
    if held := table.columns[found[0]].unusable:
        raise InputError(f"{path}: {flag}: {table.label(found[0])} holds {held}. Give the ADC's own real samples.")
    return found
