"""The contents of a memory: AMD's .coe, Intel's .mif, and what Verilog's $readmemh and $readmemb take."""

import itertools
import re
from collections.abc import Callable, Iterator

from bandweave.design import InputError

from ..options import BASES, ReadOptions
from ..raw_table import Column, Table
from .radixes import HEX, in_base, looks_binary, looks_decimal, word_width
from .text_rows import MAX_LINE_BYTES, Row, Text, rows_table

_COE_VECTOR = r"(memory_initialization_vector|coefdata)\s*="
_MIF_BASES = {"bin": 2, "oct": 8, "hex": 16, "dec": 10, "uns": 10}
_MIF_ENTRY = re.compile(r"(?:(\w+)|\[\s*(\w+)\s*\.\.\s*(\w+)\s*\])\s*:([^:]+)")
_LONGEST_RANGE = 1 << 16


def read_coe(text: Text) -> Table | None:
    if not text.find(rf"(\w*radix *= *\d+ *; *)?{_COE_VECTOR}"):
        return None
    # A semicolon ends a statement, and what follows it is a comment unless it is the next statement.
    body = _without(rf"(?m)^[ \t]*;.*|(?<=;)(?![ \t]*{_COE_VECTOR}).*", text, "a .coe file")
    radix, vector = (
        re.search(r"radix\s*=\s*(2|8|10|16)\b", body),
        re.search(_COE_VECTOR + "([^;]*)(;?)([^=;]*)(=?)", body),
    )
    if not radix or not vector:
        raise InputError(f"{text.path}: states no radix. Start it with, say, memory_initialization_radix=16;")
    if not vector[5] and (stray := next(_words(body, *vector.span(4)), None)):
        raise InputError(
            f"{text.path}: line {stray[0]}: values follow the closing semicolon. Separate the values with commas."
        )
    if lost := re.search(r",\s*,", vector[2]):
        line = body.count("\n", 0, vector.start(2) + lost.end()) + 1
        raise InputError(f"{text.path}: line {line}: a value is missing between two commas. Correct it.")
    table = _table(text, ".coe", int(radix[1]), lambda: _words(body, *vector.span(2)))
    if not vector[3]:
        table.warn(f"{text.path}: no semicolon closes its values, so it may be cut short.")
    return table


def read_mif(text: Text) -> Table | None:
    if not (text.find(r"(depth|width)\s*=\s*\d+\s*;") and text.find(r"content\b")):
        return None
    path, body = text.path, _without(r"--.*|%[^%]*%", text, "a .mif file")
    begin = re.search(r"\bbegin\b", body)
    settings = dict(re.findall(r"\b(width|\w+_radix)\s*=\s*(\w{1,9})\s*;", body[: begin.start()] if begin else ""))
    address_base, base = (_MIF_BASES.get(settings.get(f"{part}_radix", "hex"), 0) for part in ("address", "data"))
    if not (begin and address_base and base and settings.get("width", "").isdecimal()):
        raise InputError(
            f"{path}: needs WIDTH, radixes of BIN, OCT, HEX, DEC or UNS, and CONTENT BEGIN. Correct its header."
        )

    def rows() -> Iterator[Row]:
        line, expected = body.count("\n", 0, begin.end()) + 1, None
        for entry in body[begin.end() :].split(";"):
            place, line = line + entry.count("\n") - entry.lstrip().count("\n"), line + entry.count("\n")
            if entry.strip() == "end":
                return
            if not (match := _MIF_ENTRY.fullmatch(entry.strip())):
                raise InputError(f"{path}: line {place}: expected 'address : value;' or 'END;'. Correct it.")
            values, first = match[4].split(), _address(text, place, match[1] or match[2], address_base, expected)
            # Quartus writes a run of equal values as a range.
            expected = _address(text, place, match[3], address_base) + 1 if match[3] else first + len(values)
            if not 0 < expected - first <= max(_LONGEST_RANGE, len(values)):
                raise InputError(
                    f"{path}: line {place}: an address range must run upwards, and by at most {_LONGEST_RANGE}. "
                    "Correct it."
                )
            yield from ((place, [value]) for value in itertools.islice(itertools.cycle(values), expected - first))

    return _table(text, ".mif", base, rows, int(settings["width"]))


def read_mem(text: Text, options: ReadOptions) -> Table | None:
    named = text.path.suffix.lower() == ".mem" and text.path.stat().st_size <= MAX_LINE_BYTES
    if not (named or text.find(r"@[0-9a-f]+(\s|$)")):
        return None
    body = _without(r"//.*|/\*(?s:.*?)(\*/|\Z)", text, "a file with addresses")

    def rows() -> Iterator[Row]:
        expected = None
        for line, cells in _words(body, 0, len(body)):
            if cells[0].startswith("@"):
                expected = _address(text, line, cells[0][1:], 16, expected)
            else:
                expected = (expected or 0) + 1
                yield line, cells

    head = _head(rows)
    if "@" not in body and not (head and all(HEX.fullmatch(cell.replace("_", "")) for cell in head)):
        return None
    if "@" not in body and _has_address_column(body):
        return None
    usual = 2 if looks_binary([cell.replace("_", "") for cell in head]) else 10 if looks_decimal(head) else 16
    return _table(text, "$readmem", BASES.get(options.radix, usual), rows)


def _without(comments: str, text: Text, kind: str) -> str:
    """The whole file in lower case, with its lines where they were."""
    if text.path.stat().st_size > MAX_LINE_BYTES:
        raise InputError(f"{text.path}: past the limit of 16 MiB for {kind}. Save only the values, one a line.")
    return re.sub(comments, lambda comment: " " + "\n" * comment[0].count("\n"), "".join(text.lines()).lower())


def _words(body: str, start: int, end: int) -> Iterator[Row]:
    for line, content in enumerate(body[start:end].split("\n"), body.count("\n", 0, start) + 1):
        yield from ((line, [word]) for word in content.replace(",", " ").split())


def _has_address_column(body: str) -> bool:
    rows = [line.replace(",", " ").split() for line in body.split("\n", 100)[:100]]
    firsts = [row[0].zfill(16) for row in rows if len(row) > 1]
    return len(firsts) > 3 and firsts == sorted(firsts)


def _address(text: Text, line: int, digits: str, base: int, expected: int | None = None) -> int:
    try:
        address = int(digits, base)
    except ValueError:
        raise InputError(f"{text.path}: line {line}: {digits[:40]!r} is not an address. Correct it.") from None
    if expected not in (None, address):
        raise InputError(
            f"{text.path}: line {line}: the address jumps, so samples are missing or repeated there. "
            "List each address once, in order."
        )
    return address


def _head(rows: Callable[[], Iterator[Row]]) -> list[str]:
    return [cells[0] for _, cells in itertools.islice(rows(), 2000)]


def _table(text: Text, kind: str, base: int, rows: Callable[[], Iterator[Row]], width: int | None = None) -> Table:
    if not (head := _head(rows)):
        raise InputError(f"{text.path}: holds no samples. Export it again with them.")
    column = Column(width=width or (None if base == 10 else word_width(head, base)))
    return rows_table(text.path, f"{kind} in base {base}", [column], [in_base(base)], rows)
