"""Value change dumps as a row a clock: a simulator's, LiteScope's and a Vivado ILA's."""

from collections.abc import Iterator

from bandweave.design import InputError
from bandweave.design.spec.excerpts import excerpt

from ..decoding.gates import is_clock
from ..options import ReadOptions
from ..raw_table import Column, Table
from ..text.radixes import in_base
from ..text.text_rows import Row, Text, rows_table
from .buses import loose_buses
from .vcd_steps import Signal, Step, declared_signals, steps

_ILA_DEPTH = 131_072


def read_vcd(text: Text, options: ReadOptions) -> Table | None:
    if not text.find(r"\$(date|version|timescale|comment|scope|var)\b", 3):
        return None
    signals = declared_signals(text)
    codes = {signal.name: signal.code for signal in signals}
    from_ila = {"_TRIGGER", "_WINDOW"} <= codes.keys() and not options.clock
    # LiteScope draws a clock whose edge comes with the values. A real clock takes those from before its edge.
    drawn = [signal for signal in signals if signal.width == 1 and signal.name.endswith("scope_clk")]
    clocks = [] if from_ila else drawn[:1] or _clocks(text, signals, options.clock)
    columns, sources = _columns(signals, {clock.code for clock in clocks})

    def rows() -> Iterator[Row]:
        for line, time, values in _each_time(text, codes) if from_ila else _each_edge(text, clocks, bool(drawn)):
            yield line, [str(time), *("".join(map(values.__getitem__, parts)) for parts in sources)]

    kind = "Vivado ILA VCD" if from_ila else "LiteScope VCD" if drawn else "VCD"
    table = rows_table(text.path, kind, [Column("index"), *columns], [float, *[in_base(2)] * len(columns)], rows)
    table.probes, table.starts_unknown = True, kind == "VCD"
    return table


def _columns(signals: list[Signal], clock_codes: set[str]) -> tuple[list[Column], list[list[str]]]:
    """A column for each net and each bus of single bits, and the codes whose values make it."""
    nets: dict[str, list[Signal]] = {}
    for signal in signals:
        if signal.code not in clock_codes:
            nets.setdefault(signal.code, []).append(signal)
    columns, sources = [], [[code] for code in nets]
    for first, *others in nets.values():
        aliases = (first.full_name, *(name for other in others for name in (other.name, other.full_name)))
        columns.append(
            Column(
                first.name, first.width, unusable="" if first.has_bits else "a real number or a string", aliases=aliases
            )
        )
    for name, places in loose_buses({at: one.name for at, one in enumerate(signals) if one.width == 1}).items():
        if (parts := [signals[place].code for place in places]) not in sources:
            columns.append(Column(name, len(parts)))
            sources.append(parts)
    return columns, sources


def _clocks(text: Text, signals: list[Signal], choice: str | None) -> list[Signal]:
    bits = [signal for signal in signals if signal.width == 1 and signal.has_bits]
    named = [signal for signal in bits if is_clock(signal.name)]
    if choice:
        exact = [signal for signal in bits if choice.lower() in (signal.name.lower(), signal.full_name.lower())]
        if found := exact or [signal for signal in bits if signal.name.lower().endswith(f".{choice.lower()}")]:
            return found
        raise InputError(f"{text.path}: --clock: {choice!r} names no one-bit signal. {_choices(named or bits)}")
    if not named:
        raise InputError(
            f"{text.path}: no signal is named as a clock. Dump the ADC's clock too, or give --clock. {_choices(bits)}"
        )
    return named


def _choices(signals: list[Signal]) -> str:
    return f"The choices: {', '.join(excerpt(signal.name) for signal in signals[:16]) or 'none'}."


def _each_edge(text: Text, clocks: list[Signal], drawn: bool) -> Iterator[Step]:
    """Several clocks are one, seen through ports, for as long as they rise together."""
    codes, before = {clock.code for clock in clocks}, dict[str, str]()
    low = (None, "x", "0") if drawn else ("0",)
    for line, time, now in steps(text):
        rising = [now[code] == "1" and before.get(code) in low for code in codes]
        if all(rising):
            yield line, time, now if drawn else before
        elif any(rising):
            raise InputError(
                f"{text.path}: line {line}: its clocks do not rise together. Name the ADC's clock with --clock. "
                f"{_choices(clocks)}"
            )
        before = now


def _each_time(text: Text, codes: dict[str, str]) -> Iterator[Step]:
    """An ILA's time counts its samples, and it leaves out those in which nothing changed."""
    window, gap = codes["_WINDOW"], codes.get("_GAP", "")
    held: Step | None = None
    for line, time, now in steps(text):
        if time > _ILA_DEPTH:
            raise InputError(f"{text.path}: line {line}: time {time} is past the depth of any ILA. Export it again.")
        if held:
            yield from ((held[0], unchanged, held[2]) for unchanged in range(int(held[1]) + 1, int(time)))
        if now.get(gap) == "1" or (held and now[window] != held[2][window]):
            raise InputError(
                f"{text.path}: line {line}: a gap or a new window starts, so samples are missing there. "
                "Cut the file at that line."
            )
        yield (held := (line, time, now))
