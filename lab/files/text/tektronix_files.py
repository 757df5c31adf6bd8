"""Tektronix's CSV with the settings beside the samples: three columns of settings, then time and value."""

from collections.abc import Iterator

from bandweave.design import InputError

from ..raw_table import Column, Table
from .headings import volts_of
from .radixes import with_leading_minus
from .text_rows import Row, Text, rows_table, short_row, split_rows

# Several channels stand side by side, with an empty column between them.
_GROUP = 6


def read_tektronix(text: Text) -> Table | None:
    if not (found := text.find("Record Length", 5)):
        return None
    line, separator = found
    head = [cells for number, cells in split_rows(text.head[:64], separator) if number >= line]
    if (fields := len(head[0])) % _GROUP != 5:
        return None
    columns, places = [Column("time (s)")], [3]
    for first in range(0, fields, _GROUP):
        settings = {cells[first].lower(): cells[first + 1] for cells in head if len(cells) > first + 1}
        columns.append(Column(settings.get("source", ""), volts=volts_of(settings.get("vertical units", ""))))
        places.append(first + 4)

    def rows() -> Iterator[Row]:
        count = 0
        for number, cells in split_rows(text.lines(), separator):
            if number >= line:
                if len(cells) != fields:
                    raise short_row(text.path, (number, cells), fields, separator)
                count += 1
                yield number, [cells[place] for place in places]
        if count != stated:
            table.warn(f"{text.path}: its Record Length is {stated:g}, but it has {count} rows.")

    try:
        stated = _number(head[0][1])
    except ValueError:
        raise InputError(f"{text.path}: line {line}: the Record Length is not a number. Correct it.") from None
    table = rows_table(text.path, "Tektronix CSV", columns, [_number] * len(columns), rows)
    return table


def _number(cell: str) -> float:
    return float(with_leading_minus(cell).replace(",", "."))
