"""A table's sample columns, with idle rows left out and every other row checked."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bandweave.design import InputError, Spec

from ..options import ReadOptions
from ..raw_table import BLOCK_VALUES, Column, Table, damaged, missing
from .columns import Selection, select_columns


@dataclass(frozen=True)
class Samples:
    """``blocks()`` gives an array for each of ``columns``, all of one length; volts have lost their prefix.

    ``start`` is the first row's time in seconds. With ``one_lane_rate``, ``row_rate`` cannot be all the lanes' rate.
    ``bare`` is as in ``Table``.
    """

    columns: list[Column]
    blocks: Callable[[], Iterator[list[NDArray]]]
    describe: Callable[[], str]
    warnings: list[str]
    row_rate: float | None = None
    start: float | None = None
    one_lane_rate: bool = False
    bare: bool = False


def samples_of(path: Path, table: Table, lanes: int, options: ReadOptions, spec: Spec | None = None) -> Samples:
    selection = select_columns(path, table, lanes, options, spec)
    columns, axis = [table.columns[index] for index in selection.samples], selection.axis

    def describe() -> str:
        parts = [table.kind, f"column{'s' if len(columns) > 1 else ''} {table.labels(selection.samples)}"]
        if gates := _gate_columns(selection):
            parts[-1] += f" gated by {table.labels(gates)}"
        if any(column.volts not in (0, 1) for column in columns):
            parts[-1] += " converted to V"
        counts = ", ".join(f"{count} {reason}" for reason, count in table.left_out.items() if count)
        return "; ".join([*parts, f"rows left out: {counts or 'none'}"])

    # Hex text has no stated width: it is that of its first rows, which may all be small.
    least_width = spec.adc.bits + (options.shift or 0) if spec and not table.probes else 0
    rate = columns[0].rate or table.row_rate or (axis.rate if axis else None)
    return Samples(
        columns,
        lambda: _blocks(path, table, selection, least_width),
        describe,
        table.warnings,
        rate,
        axis.start if axis else None,
        bare=table.bare,
    )


def _gate_columns(selection: Selection) -> list[int]:
    return sorted({index for gates in selection.gates for index, _ in gates})


def _blocks(path: Path, table: Table, selection: Selection, least_width: int) -> Iterator[list[NDArray]]:
    gates, axes = _gate_columns(selection), [] if selection.axis_column is None else [selection.axis_column]
    indices = list(dict.fromkeys([*selection.samples, *gates, *axes]))
    done, idle, last = 0, 0, np.zeros(0)
    held: list[NDArray] = []
    started = not table.starts_unknown

    def check(index: int, values: NDArray, used: NDArray | bool = True) -> None:
        if values.dtype.kind in "fO" and (bad := damaged(values) & used).any():
            row = int(np.argmax(bad))
            problem = "is far too large" if np.isfinite(values[row]) else "is not a number"
            raise InputError(f"{path}: {table.place(done + row)} {problem} in column {table.label(index)}. Correct it.")

    def check_width(index: int, values: NDArray, used: NDArray | bool) -> None:
        if width := table.columns[index].width:
            top = 1 << (bits := max(width, least_width))
            known = np.where(used, values, 0)
            if (bad := (known >= top) | (known < -top // 2)).any():
                place = table.place(done + int(np.argmax(bad)))
                raise InputError(
                    f"{path}: {place} does not fit the {bits} bits of column {table.label(index)}. Correct it."
                )

    for arrays in table.blocks(indices):
        if len({len(values) for values in arrays}) > 1:
            raise InputError(f"{path}: the chosen columns differ in length. Check --columns.")
        if not started:
            known = ~np.any([missing(values) for values in arrays], axis=0)
            unknown = int(np.argmax(known)) if known.any() else len(known)
            arrays, done = [values[unknown:] for values in arrays], done + unknown
            table.left_out["of X"], started = done, bool(known.any())
            if not started:
                continue
        block = dict(zip(indices, arrays, strict=True))
        for index in (*axes, *gates):
            check(index, block[index])
        if selection.axis:
            times = np.concatenate([last, block[axes[0]]])
            if (jump := selection.axis.first_jump(times)) is not None:
                raise InputError(
                    f"{path}: {table.place(done + jump - len(last))}: column {table.label(axes[0])} jumps, so "
                    "samples are missing or repeated there. Cut the file at that row."
                )
            if selection.axis.coarse:
                table.warn(
                    f"{path}: the times in column {table.label(axes[0])} have too few digits to show every lost row, "
                    "so a gap could go unnoticed."
                )
            last = times[-1:]
        lanes = []
        for index, own in zip(selection.samples, selection.gates, strict=True):
            values, volts = block[index], table.columns[index].volts
            keep = np.all([(block[gate] == 0) == low for gate, low in own], axis=0) if own else True
            check(index, values, keep)
            check_width(index, values, keep)
            values = values[keep] if own else values
            lanes.append(values * volts if volts not in (0, 1) else values)
        done += len(arrays[0])
        if gates:
            # Lanes with a valid each may run a few clocks apart.
            lanes, held = level(lanes, held)
            if max(map(len, held)) > BLOCK_VALUES:
                raise InputError(
                    f"{path}: one lane's valid signal is high far more often than another's. Check --columns and "
                    "--valid."
                )
            idle += len(arrays[0]) - len(lanes[0])
            table.left_out["idle"] = idle
        yield lanes
    if extra := max(map(len, held), default=0):
        table.warn(f"{path}: some lanes end with up to {extra} more valid words than others, which were left out.")


def level(lanes: Sequence[NDArray], held: Sequence[NDArray]) -> tuple[list[NDArray], list[NDArray]]:
    """The rows that every lane has, ``held`` ones first, and what is left of each."""
    if held:
        lanes = [np.concatenate([old, new]) if len(old) else new for old, new in zip(held, lanes, strict=True)]
    rows = min(map(len, lanes))
    return [values[:rows] for values in lanes], [values[rows:] for values in lanes]
