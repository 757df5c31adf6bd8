"""The clock-by-clock driver and monitor of a core's ports, apart from any simulator."""

import random
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

RESET_CLOCKS = 4


class Drive(NamedTuple):
    """The core's inputs. Several streams stand side by side in ``s_axis_*`` and ``m_axis_*``, the first lowest."""

    aresetn: int
    s_axis_tvalid: int
    s_axis_tdata: int
    m_axis_tready: int
    s_axi_awvalid: int = 0
    s_axi_awaddr: int = 0
    s_axi_wvalid: int = 0
    s_axi_wdata: int = 0
    s_axi_wstrb: int = 0xF
    s_axi_bready: int = 1
    s_axi_arvalid: int = 0


class Beat(NamedTuple):
    """An output stream at a rising edge. ``None`` holds an X or Z."""

    tvalid: int | None
    tdata: int | None = 0
    tuser: int | None = 0
    tlast: int | None = 0


class Sense(NamedTuple):
    """The core's outputs at a rising edge; the defaults stand in for ports that it lacks. ``None`` holds an X or Z."""

    beats: Sequence[Beat]
    s_axis_tready: int | None = 1
    s_axi_awready: int | None = 0
    s_axi_wready: int | None = 0
    s_axi_bvalid: int | None = 0
    s_axi_bresp: int | None = 0
    locked: int | None = 0
    slipped: int | None = 0
    overrun: int | None = 0


@dataclass(frozen=True)
class Run:
    """``writes`` start once ``write_after`` words are in. With ``None`` they all come before the first word, and
    the script's ``settling`` clocks too. A write with a third number waits until that many words are in.
    Each input stream's words are up to ``spread`` clocks late."""

    words: list[int]
    gaps: float
    stalls: float
    interrupted: bool
    writes: Sequence[tuple[int, ...]] = ()
    write_after: int | None = None
    spread: int = 0


@dataclass(frozen=True)
class Script:
    """Each stream's words come at least ``spacing`` clocks apart. A run with stalls leaves that to ``tready``."""

    runs: list[Run]
    input_width: int
    latency: int
    buses: Sequence[str] = ("s_axis",)
    settling: int = 0
    output_buses: Sequence[str] = ("m_axis",)
    spacing: int = 1

    @property
    def stream_width(self) -> int:
        return self.input_width // len(self.buses)

    def inputs(self, drive: Drive) -> dict[str, int]:
        """By the names of ports. A simulator drives those that the core has."""
        values = drive._asdict()
        for at, bus in enumerate(self.buses):
            values[f"{bus}_tdata"] = drive.s_axis_tdata >> at * self.stream_width & (1 << self.stream_width) - 1
            values[f"{bus}_tvalid"] = drive.s_axis_tvalid >> at & 1
        return values | {f"{bus}_tready": drive.m_axis_tready >> at & 1 for at, bus in enumerate(self.output_buses)}

    @property
    def output_names(self) -> set[str]:
        beats = (f"{bus}_{name}" for bus in self.output_buses for name in Beat._fields)
        return {*Sense._fields, *beats, *(f"{bus}_tready" for bus in self.buses)}

    def sensed(self, ports: Mapping[str, Any], read: Callable[[Any], int | None]) -> Sense:
        """From those outputs that the core has. Reading one is slow, so a word is read only if it is valid."""

        def value(name: str, default: int = 0) -> int | None:
            return read(ports[name]) if name in ports else default

        def beat(bus: str) -> Beat:
            valid = value(f"{bus}_tvalid")
            return Beat(valid, *(value(f"{bus}_{name}") for name in Beat._fields[1:] if valid))

        ready = [value(f"{bus}_tready", 1) for bus in self.buses]
        mask = None if None in ready else sum(1 << at for at, one in enumerate(ready) if one)
        return Sense([*map(beat, self.output_buses)], mask, *map(value, Sense._fields[2:]))


@dataclass
class Trace:
    """What one run did. Clocks count from the start of the simulation; ``marked`` lists the words with tuser, and
    ``packet_ends`` those with tlast. With channels these are the first's, and ``further`` has the others'."""

    accepted_at: list[int] = field(default_factory=list)
    delivered_at: list[int] = field(default_factory=list)
    words: list[int] = field(default_factory=list)
    marked: list[int] = field(default_factory=list)
    locked: list[bool] = field(default_factory=list)
    fault: str | None = None
    packet_ends: list[int] = field(default_factory=list)
    further: list["Trace"] = field(default_factory=list)

    @property
    def outputs(self) -> list["Trace"]:
        return [self, *self.further]


def play(script: Script) -> Generator[Drive, Sense, list[Trace]]:
    """Yields the inputs for each clock, and is sent the outputs seen at the edge that ends it."""
    rng, clock, traces = random.Random(1), 0, []
    for run in script.runs:
        trace = Trace()
        trace.further = [Trace(trace.accepted_at) for _ in script.output_buses[1:]]
        traces.append(trace)
        for count in range(RESET_CLOCKS):
            # A free-running ADC keeps tvalid high through a reset.
            sense = yield Drive(
                0, (1 << len(script.buses)) - 1 if not run.gaps else 0, rng.getrandbits(script.input_width), 0
            )
            clock += 1
            for bus, beat in zip(script.output_buses, sense.beats, strict=True):
                if count and beat.tvalid != 0:
                    trace.fault = f"{bus}_tvalid is not low in reset, at clock {clock}"
        clock = yield from _stream(script, run, trace, rng, clock)
    return traces


class _Writer:
    """An AXI4-Lite master that makes one write at a time."""

    def __init__(self, writes: Sequence[tuple[int, ...]]) -> None:
        self.left, self._address_due, self._data_due = list(writes)[::-1], 1, 1

    def inputs(self) -> tuple[int, ...]:
        return self._address_due, self.left[-1][0], self._data_due, self.left[-1][1]

    def saw(self, sense: Sense, trace: Trace) -> bool:
        """Whether a write has just been answered."""
        self._address_due &= not sense.s_axi_awready
        self._data_due &= not sense.s_axi_wready
        if not sense.s_axi_bvalid:
            return False
        address = self.left.pop()[0]
        self._address_due = self._data_due = 1
        if sense.s_axi_bresp != 0:
            trace.fault = f"the write to {address:#x} was refused"
        return True


class _Source:
    """Offers a run's words on each input stream. ``sent`` of them have gone in on all."""

    def __init__(self, script: Script, run: Run, rng: random.Random) -> None:
        self._script, self._run, self._rng = script, run, rng
        self._waiting: list[deque[tuple[int, int]]] = [deque() for _ in script.buses]
        self._released = self._valid = self.sent = 0
        self._spacing, self._due = 1 if run.stalls else script.spacing, [0] * len(script.buses)
        self._next_release = 0

    def offer(self, clock: int, *, held_back: bool) -> tuple[int, int]:
        """``s_axis_tvalid`` and ``s_axis_tdata``."""
        run, width, rng = self._run, self._script.stream_width, self._rng
        room = self._released < len(run.words) and self._released - self.sent <= run.spread
        if room and not held_back and clock >= self._next_release and rng.random() >= run.gaps:
            for at, waiting in enumerate(self._waiting):
                # With no gaps a late word would hold up all that follow, so each stream keeps to one end.
                late = rng.randint(0, run.spread) if run.gaps else run.spread * (at % 2)
                self._due[at] = max(clock + late, self._due[at] + self._spacing)
                waiting.append((self._due[at], run.words[self._released] >> at * width & (1 << width) - 1))
            self._released, self._next_release = self._released + 1, clock + self._spacing
        self._valid = data = 0
        for at, waiting in enumerate(self._waiting):
            due = bool(waiting) and waiting[0][0] <= clock
            self._valid |= due << at
            data |= (waiting[0][1] if due else rng.getrandbits(width)) << at * width
        return self._valid, data

    def saw(self, ready: int) -> bool:
        """Whether a whole word has now gone in."""
        for at, waiting in enumerate(self._waiting):
            if (self._valid & ready) >> at & 1:
                waiting.popleft()
        before, self.sent = self.sent, self._released - max(map(len, self._waiting))
        return self.sent > before


class _Sink:
    """Takes one output stream into ``trace``. ``idle`` counts the clocks for which it has been ready in vain."""

    def __init__(self, trace: Trace, stalls: Iterator[bool]) -> None:
        self._trace, self._stalls, self._waiting = trace, stalls, cast(Beat | None, None)
        self._ready, self.idle = False, 0

    def next_ready(self) -> bool:
        self._ready = not next(self._stalls)
        self.idle += self._ready
        return self._ready

    def saw(self, beat: Beat, clock: int, locked: bool) -> str | None:
        """Returns any fault."""
        word, trace = beat if beat.tvalid else None, self._trace
        if self._waiting and word != self._waiting:
            return f"the output changed during a stall, at clock {clock}"
        if word and None in word:
            return f"a valid output holds X at clock {clock}"
        self._waiting = None if self._ready else word
        if word and self._ready:
            if beat.tuser:
                trace.marked.append(len(trace.words))
            if beat.tlast:
                trace.packet_ends.append(len(trace.words))
            trace.delivered_at.append(clock)
            trace.locked.append(locked)
            trace.words.append(beat.tdata or 0)
            # More words out than in is a fault that the checker will name; do not wait for it to end.
            self.idle = 0 if len(trace.words) <= len(trace.accepted_at) else sys.maxsize
        return None


def _stream(script: Script, run: Run, trace: Trace, rng: random.Random, clock: int) -> Generator[Drive, Sense, int]:
    patience = 2 * script.latency + 32 + 2 * run.spread + script.spacing - 1
    sinks = [
        _Sink(one, _stall_pattern(rng, run.stalls, longest=2 * patience + 16 * (script.spacing - 1)))
        for one in trace.outputs
    ]
    source, writer, settling = _Source(script, run, rng), _Writer(run.writes), 0
    while not (run.interrupted and source.sent == len(run.words)) and not trace.fault:
        if min(sink.idle for sink in sinks) >= patience + (script.settling if writer.left else 0):
            break
        writing = bool(writer.left) and source.sent >= max([run.write_after or 0, *writer.left[-1][2:]])
        settling = script.settling if writing else max(settling - 1, 0)
        held_back = (writing or settling > 0) and run.write_after is None
        offered = source.offer(clock, held_back=held_back)
        ready = sum(sink.next_ready() << at for at, sink in enumerate(sinks))
        sense = yield Drive(1, *offered, ready, *(writer.inputs() if writing else ()))
        clock += 1
        goes_on = writer.saw(sense, trace) if writing else held_back

        if None in (sense.s_axis_tready, sense.locked, *(beat.tvalid for beat in sense.beats)):
            trace.fault = f"a handshake signal is X at clock {clock}"
        elif sense.slipped != 0:
            trace.fault = f"slipped is not low at clock {clock}, although the lanes kept together"
        elif sense.overrun != 0:
            trace.fault = f"overrun is not low at clock {clock}, although no word came early"
        if source.saw(sense.s_axis_tready or 0):
            trace.accepted_at.append(clock)
            goes_on = True
        for sink, beat in zip(sinks, sense.beats, strict=True):
            sink.idle = 0 if goes_on else sink.idle
            trace.fault = trace.fault or sink.saw(beat, clock, bool(sense.locked))
    if writer.left and not trace.fault:
        trace.fault = f"the write to {writer.left[-1][0]:#x} was never answered"
    return clock


def _stall_pattern(rng: random.Random, share: float, *, longest: int) -> Iterator[bool]:
    """Random stalls, and now and then one long enough to fill any buffer."""
    while True:
        yield from (rng.random() < share for _ in range(longest))
        yield from [bool(share)] * rng.randrange(longest // 2, longest)
