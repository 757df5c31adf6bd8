"""What the text formats share: lines in any encoding, rows of cells, and cells as numbers."""

import csv
import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bandweave.design import InputError
from bandweave.design.spec.text_encoding import detect_encoding

from ..raw_table import BLOCK_VALUES, MAX_COLUMNS, Column, Table

Row = tuple[int, list[str]]
Parser = Callable[[str], float]

MAX_LINE_BYTES = 1 << 24
MAX_WORD_BITS = 8192
_HEAD_LINES = 2000
_COMMENT = ("#", "//", "%")
_PLAIN_CHARACTERS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": None, "\x1a": None}
    | dict(zip("０１２３４５６７８９＋－．", "0123456789+-.", strict=True))
)


class Text:
    """``head`` is the first lines, enough to tell the layout."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            start = file.read(4096)
        self._encoding = detect_encoding(start)
        if self._encoding == "utf-8":
            if sum(byte < 9 or 13 < byte < 26 for byte in start) > len(start) / 100:
                raise InputError(f"{path}: binary data of an unknown type. Give --dtype, such as int16.")
            # A code page, which matters for the micro sign of a unit.
            if "\ufffd" in start.decode(errors="replace")[:-1]:
                self._encoding = "cp1252"
        self.head: list[str] = []
        size = 0
        for line in itertools.islice(self.lines(), _HEAD_LINES):
            self.head.append(line)
            if (size := size + len(line)) > 4 * MAX_LINE_BYTES:
                raise InputError(f"{path}: its first lines are past the limit of 64 MiB. Save a column a lane.")

    def lines(self) -> Iterator[str]:
        with self.path.open(encoding=self._encoding, errors="replace") as file:
            while line := file.readline(MAX_LINE_BYTES):
                if len(line) == MAX_LINE_BYTES:
                    raise InputError(f"{self.path}: a line is past the limit of 16 MiB. Put one sample on each line.")
                yield line if line.isascii() and "\x1a" not in line else line.translate(_PLAIN_CHARACTERS)

    def find(self, pattern: str, within: int = _HEAD_LINES) -> tuple[int, str] | None:
        """The number of the first line that starts so, and the separator that it uses."""
        for number, line in enumerate(self.head[:within], 1):
            if re.match(rf'[\s"]*{pattern}', line, re.IGNORECASE):
                return number, max(",;\t|", key=line.count)
        return None


def split_rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Line numbers and trimmed cells. Empty rows, and empty cells at a row's end, are dropped."""
    for number, line in enumerate(lines, 1):
        # Two quotes alone are how a CSV writer shows a missing value in one column.
        if '"' in line and line.strip() != '""':
            try:
                cells = next(csv.reader([line.strip(" \n")], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                cells = [line]
        else:
            cells = line.split(None if separator == " " else separator)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def is_comment(cells: list[str]) -> bool:
    """A spreadsheet's error values start like one."""
    return cells[0].startswith(_COMMENT) and not re.match(r"#(N/A|NV$|[A-Z/0]+[!?])", cells[0])


def bit_range(name: str) -> list[int] | None:
    """The lowest and the highest bit that a probe's name states."""
    bounds = re.search(r"\[(\d{1,9})(?::|\.\.)(\d{1,9})\]$", name)
    return sorted(map(int, bounds.groups())) if bounds else None


def bus_width(name: str) -> int | None:
    return ends[1] - ends[0] + 1 if (ends := bit_range(name)) else None


def numbers(cells: Sequence[str], parse: Parser, column: Column) -> NDArray:
    """NaN for a bad cell, which is an error only if it is used."""
    values = []
    for cell in cells:
        try:
            values.append(parse(cell))
        except ValueError:
            values.append(math.nan)
    # A float holds a narrow word exactly; a wide one stays a Python integer.
    if (column.width or 0) > 52:
        return np.array(values, object)
    return np.array([value if abs(value) < 1e300 else math.nan for value in values] if column.width else values, float)


def rows_table(
    path: Path, kind: str, columns: list[Column], parsers: Sequence[Parser], rows: Callable[[], Iterator[Row]]
) -> Table:
    if len(columns) > 8 * MAX_COLUMNS or any((column.width or 0) > MAX_WORD_BITS for column in columns):
        raise InputError(f"{path}: past the limit of 8192 signals, or 8192 bits in one. Export only the ADC's signals.")

    def blocks(indices: Sequence[int]) -> Iterator[list[NDArray]]:
        source = rows()
        while block := list(itertools.islice(source, max(BLOCK_VALUES // 4 // len(columns), 64))):
            try:
                yield [numbers([cells[at] for _, cells in block], parsers[at], columns[at]) for at in indices]
            except OverflowError:
                raise InputError(f"{path}: a number after line {block[0][0]} is far too long. Correct it.") from None

    def place(row: int) -> str:
        found = next(itertools.islice(rows(), row, None), None)
        return f"line {found[0]}" if found else f"row {row + 1}"

    return Table(kind, columns, blocks, place=place)


def full_rows(text: Text, separator: str, first_line: int, fields: int) -> Iterator[Row]:
    """The rows of an instrument's export, which has no footer: one of another length is damage."""
    for number, cells in split_rows(text.lines(), separator):
        if number >= first_line:
            if len(cells) != fields:
                raise short_row(text.path, (number, cells), fields, separator)
            yield number, cells


def short_row(path: Path, row: Row, fields: int, separator: str) -> InputError:
    found = separator.join(row[1])[:60]
    problem = f"{found!r} is not a number" if len(row[1]) == fields else f"expected {fields} values, found {found!r}"
    return InputError(f"{path}: line {row[0]}: {problem}. Correct the line; dropping it would shift the lanes.")


def commonest(items: Iterable[tuple[bool, ...]]) -> tuple[bool, ...]:
    return Counter(items).most_common(1)[0][0]
