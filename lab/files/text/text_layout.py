"""Working out how a text capture is laid out, from its first lines."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bandweave.design import InputError

from ..options import ReadOptions
from .headings import counts_columns, is_damaged_row, is_hex_heading
from .radixes import BINARY, HEX
from .text_rows import Row, commonest, is_comment, split_rows

_SEPARATORS = ("\t", ";", "|", ",", " ")
_UNSIGNED = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_DECIMAL = re.compile(rf"[-+]?{_UNSIGNED}|\({_UNSIGNED}\)|{_UNSIGNED}-", re.ASCII)
_SPACED_THOUSANDS = re.compile(r"[-+]?\d{1,3}( \d{3})+([.,]\d*)?")
_COMMENT = ("#", "//", "%")


@dataclass(frozen=True)
class Layout:
    """``preamble`` is every row above ``first_line``, comments too."""

    separator: str
    fields: int
    first_line: int
    preamble: list[list[str]]
    sample: list[list[str]]
    hexadecimal: bool
    warnings: list[str]


def is_number(cell: str) -> bool:
    return bool(_DECIMAL.fullmatch(cell))


def looks_numeric(cell: str) -> bool:
    """In any base."""
    return is_number(cell) or bool(HEX.fullmatch(cell) or BINARY.fullmatch(cell))


def find_layout(path: Path, lines: list[str], options: ReadOptions) -> Layout:
    separator = _separator(path, lines, options)
    every = list(split_rows(lines, separator))
    rows = [row for row in every if not is_comment(row[1])]
    tail = [cells for _, cells in rows[len(rows) // 2 :]]
    fields = Counter(map(len, tail)).most_common(1)[0][0] if tail else 0
    hexadecimal = options.radix == "hex" or (options.radix != "decimal" and _looks_hexadecimal(tail))

    def numeric(cell: str) -> bool:
        return looks_numeric(cell) if hexadecimal else is_number(cell)

    # Dates and labels may fill some columns, and a spreadsheet may leave one empty.
    full = [cells for cells in tail if len(cells) == fields]
    useful = [place for place in range(fields) if 2 * sum(numeric(cells[place]) for cells in full) > len(full)]
    if not useful and (spaced := next((row for row in rows if any(map(_SPACED_THOUSANDS.fullmatch, row[1]))), None)):
        raise InputError(f"{path}: line {spaced[0]}: a space separates the thousands. Save the numbers without it.")
    if not "".join(lines).strip():
        raise InputError(f"{path}: is empty, so it holds no column of numbers. Save or copy it again.")
    if not useful or (len(rows) == 1 and is_hex_heading([rows[0][1][place] for place in useful], [])):
        odd = next((row for row in rows[len(rows) // 2 :] if not all(map(numeric, row[1]))), None)
        shown = f" Line {odd[0]} is {separator.join(odd[1])[:40]!r}: save plain numbers." if odd else ""
        raise InputError(f"{path}: holds no column of numbers.{shown} For raw binary, give --dtype.")
    start, warnings = _first_data_row(rows, fields, numeric), []
    line, first = rows[start]
    body = [cells for _, cells in rows[start + 1 :] if len(cells) == fields]
    # Excel's "sep=," heads no column.
    above = rows[start - 1][1] if start and not rows[start - 1][1][0].startswith("sep=") else []
    headed = len(above) == fields and all(" " not in cell or fields > 1 for cell in above)
    words, below = (
        [first[place] for place in useful if place < len(first)],
        [[cells[at] for at in useful] for cells in body],
    )
    if body and words and not headed and hexadecimal and is_hex_heading(words, below):
        start += 1
        warnings.append(
            f"{path}: line {line}: {words[0]!r} is taken as a heading. If it is a sample, add a heading line above it."
        )
    elif (
        body
        and not headed
        and fields > 1
        and counts_columns(first)
        and body[0][0] != str(int(first[0].strip("()")) + 1)
    ):
        if all("." in cell for cells in body for cell in cells):
            start += 1
        else:
            warnings.append(
                f"{path}: line {line} is taken as samples. If it numbers the columns, give --skip {fields}."
            )
    first_line = rows[start][0]
    sample = [cells for _, cells in rows[start:] if len(cells) == fields]
    preamble = [cells for number, cells in every if number < first_line]
    return Layout(separator, fields, first_line, preamble, sample, hexadecimal, warnings)


def _first_data_row(rows: list[Row], fields: int, numeric: Callable[[str], bool]) -> int:
    """The first row shaped like the data. A preamble's ``"name", value`` rows differ in which cells are numbers."""
    shape = commonest(tuple(map(numeric, cells)) for _, cells in rows[len(rows) // 2 :] if len(cells) == fields)
    start = next(index for index, (_, cells) in enumerate(rows) if tuple(map(numeric, cells)) == shape)
    # A damaged first row is an error to report, not a heading to skip.
    while start and is_damaged_row(rows[start - 1][1], rows[start - 2][1] if start > 1 else None, shape, numeric):
        start -= 1
    return start


def _looks_hexadecimal(rows: list[list[str]]) -> bool:
    # A column of words may have a few that are spelt in hex letters.
    columns = [
        cells for cells in zip(*rows[:-3] or rows, strict=False) if 10 * sum(map(looks_numeric, cells)) > 9 * len(cells)
    ]
    cells = [cell for column in columns for cell in column]
    only_hex = sum(looks_numeric(cell) and not is_number(cell) for cell in cells)
    return only_hex > len(cells) / 50


def _separator(path: Path, lines: list[str], options: ReadOptions) -> str:
    body = [line.strip() for line in lines if line.strip() and not line.lstrip().startswith(_COMMENT)]
    body = [re.sub(r'"[^"]*"', "0", line) for line in body[len(body) // 2 :]]
    found = [mark for mark in _SEPARATORS if 2 * sum(mark in line for line in body) > len(body)]
    # Negative numbers with a decimal comma, unless every line is a pair in brackets.
    if not found or 0 < sum(bool(re.fullmatch(r"\(\d+,\d+\)", line)) for line in body) < len(body) - 1:
        return "\t"
    if found[0] != ",":
        return found[0]
    pairs = [match for line in body if (match := re.fullmatch(r"([-+]?\d+),(\d+)([eE][-+]?\d+)?-?", line))]
    spaced = all(re.fullmatch(r"\S+( +\S+)+", line) and ", " not in line for line in body[:-1])
    if options.decimal == "comma" or (spaced and all(is_number(cell) for cell in body[0].split())):
        return " "
    if options.decimal == "point" or 10 * len(pairs) < 9 * len(body):
        return ","
    # Every line is "digits,digits": two columns, or one with a decimal comma. Only a fraction has leading zeros.
    wholes, fractions = [pair[1] for pair in pairs], [pair[2] for pair in pairs]
    if any(re.match(r"[-+]?0\d", whole) for whole in wholes):
        return ","
    if all(float(after) - float(before) == 1 for before, after in zip(wholes, wholes[1:], strict=False)) and pairs[1:]:
        return ","
    if "-0" in wholes or any(re.match(r"0\d", fraction) for fraction in fractions):
        return " "
    if not pairs[1:] or not any(pair[0].startswith("-") or pair[0].endswith("-") for pair in pairs):
        return ","
    raise InputError(
        f'{path}: "{pairs[0][0]}" could be two columns or one decimal number. Give --decimal point or --decimal comma.'
    )
