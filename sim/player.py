"""The clock-by-clock AXI4-Stream driver and monitor, apart from any simulator."""

import random
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

RESET_CLOCKS = 4


class Drive(NamedTuple):
    aresetn: int
    s_axis_tvalid: int
    s_axis_tdata: int
    m_axis_tready: int


class Sense(NamedTuple):
    """The core's outputs at a rising edge. ``None`` is a value with an X or Z in it."""

    s_axis_tready: int | None
    m_axis_tvalid: int | None
    m_axis_tdata: int | None


@dataclass(frozen=True)
class Run:
    words: list[int]
    gaps: float
    stalls: float
    interrupted: bool


@dataclass(frozen=True)
class Script:
    runs: list[Run]
    input_width: int
    latency: int


@dataclass
class Trace:
    """What one run did. Clocks count from the start of the simulation."""

    accepted_at: list[int] = field(default_factory=list)
    delivered_at: list[int] = field(default_factory=list)
    words: list[int] = field(default_factory=list)
    fault: str | None = None


def play(script: Script) -> Generator[Drive, Sense, list[Trace]]:
    """Yields the inputs for each clock, and is sent the outputs seen at the edge that ends it."""
    rng, clock, traces = random.Random(1), 0, []
    for run in script.runs:
        trace = Trace()
        traces.append(trace)
        for count in range(RESET_CLOCKS):
            # A free-running ADC keeps tvalid high through a reset.
            sense = yield Drive(0, int(not run.gaps), rng.getrandbits(script.input_width), 0)
            clock += 1
            if count and sense.m_axis_tvalid != 0:
                trace.fault = f"m_axis_tvalid is not low in reset, at clock {clock}"
        clock = yield from _stream(script, run, trace, rng, clock)
    return traces


def _stream(script: Script, run: Run, trace: Trace, rng: random.Random, clock: int) -> Generator[Drive, Sense, int]:
    patience = 2 * script.latency + 16
    stalls = _stall_pattern(rng, run.stalls, longest=2 * patience)
    sent, idle, offered, waiting = 0, 0, False, None
    while idle < patience and not (run.interrupted and sent == len(run.words)) and not trace.fault:
        offered = offered or (sent < len(run.words) and rng.random() >= run.gaps)
        ready = not next(stalls)
        data = run.words[sent] if offered else rng.getrandbits(script.input_width)
        sense = yield Drive(1, int(offered), data, int(ready))
        clock += 1
        idle += ready
        if sense.s_axis_tready is None or sense.m_axis_tvalid is None:
            trace.fault = f"a handshake signal is X at clock {clock}"
        if waiting is not None and (sense.m_axis_tvalid, sense.m_axis_tdata) != (1, waiting):
            trace.fault = f"the output changed during a stall, at clock {clock}"
        if offered and sense.s_axis_tready:
            trace.accepted_at.append(clock)
            sent, idle, offered = sent + 1, 0, False
        waiting = sense.m_axis_tdata if sense.m_axis_tvalid and not ready else None
        if sense.m_axis_tvalid and sense.m_axis_tdata is None:
            trace.fault = f"a valid output holds X at clock {clock}"
        elif sense.m_axis_tvalid and ready and sense.m_axis_tdata is not None:
            trace.delivered_at.append(clock)
            trace.words.append(sense.m_axis_tdata)
            # More words out than in is a fault that the checker will name; do not wait for it to end.
            idle = 0 if len(trace.words) <= sent else patience
    return clock


def _stall_pattern(rng: random.Random, share: float, *, longest: int) -> Iterator[bool]:
    """Random stalls, and now and then one long enough to fill any buffer."""
    while True:
        yield from (rng.random() < share for _ in range(longest))
        yield from [bool(share)] * rng.randrange(longest // 2, longest)
