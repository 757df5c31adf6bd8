"""Samples as a program prints them or an instrument replies: ``{1,2}``, ``[[1 2] [3 4]]``, ``#13 1,2``."""

import re

import numpy as np

from bandweave.design import InputError

from ..raw_table import Column, Table
from ..text.text_rows import MAX_LINE_BYTES, Text, numbers
from .array_files import array_table

_OPENING = re.compile(r"\s*(?:\w+ *= *)?(?:(?:np\.)?array)?(?=[\[{(][\[{(\s]*([-+.\d]|nan))", re.IGNORECASE)
_BLOCK_HEADER = re.compile("#(" + "|".join(rf"{digits}\d{{{digits}}}" for digits in range(1, 10)) + r")(?=[^\n]*,)")
_DATED = re.compile(r"[^\])}]*[\])}] *\w")
# Not a list, but a negative number: one in brackets, or a decimal comma in brackets among numbers that have none.
_BRACKETED = re.compile(r"\s*\([\d.]+([eE][-+]?\d+)?\)|\s*(\(\d+,\d+\)[\s;]+)+\d")


def read_printed_list(text: Text) -> Table | None:
    path, start = text.path, "".join(line[:200] for line in text.head[:8])
    opening = _OPENING.match(start) or (sum(map(bool, map(str.strip, text.head))) <= 2 and _BLOCK_HEADER.match(start))
    if not opening or _DATED.match(start) or _BRACKETED.match(start):
        return None
    if path.stat().st_size > MAX_LINE_BYTES:
        raise InputError(f"{path}: past the limit of 16 MiB for a printed list. Put one sample on each line.")
    body = "".join(text.lines())[opening.end() :]
    if "..." in body:
        raise InputError(f"{path}: the list was printed with '...' in place of samples. Save all of it.")
    if sum(map(body.count, "[{(")) != sum(map(body.count, "]})")):
        raise InputError(f"{path}: the list's bracket never closes, so it is cut short. Save it again.")
    body = re.sub(r", *dtype=[\w.']+", "", body)
    groups = [group for group in re.split(r"[\[\]{}()]", body) if group.strip(",; \t\n")]
    rows = [re.split(r"\s*[,;]\s*|\s+", group.strip().removesuffix(",").strip()) for group in groups]
    if len({len(row) for row in rows}) != 1:
        raise InputError(f"{path}: the list's rows differ in length. Make them equally long.")
    cells = [cell for row in rows for cell in row]
    values = numbers(cells, float, Column())
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise InputError(f"{path}: value {bad[0] + 1}: {cells[bad[0]][:40]!r} is not a number. Correct it.")
    return array_table(path, "printed list", values.reshape(len(rows), -1).view)
