"""Sharing a multiplier, or anything else, over the clocks between two words."""

from collections.abc import Callable, Sequence
from itertools import compress

from ..netlists.memory_timing import reading_clocks, selecting_clocks
from ..netlists.netlist import Netlist
from ..netlists.operations import Bit, Constant, Copy, Cycle, Gate, Operand, Rom, Select

Source = int | Callable[[int], int]
# Two levels of LUTs.
_PICKED_AT_ONCE = 4


def picking_clocks(sources: int) -> int:
    return max(selecting_clocks(sources), 1)


class Turns:
    """Each word that the flag ``start`` marks gets ``count`` turns, one a clock. Words come at least that far apart."""

    def __init__(self, netlist: Netlist, name: str, start: int, count: int) -> None:
        self._netlist, self._name, self._start, self.count = netlist, name, start, count
        self.time, self._windows = netlist[start].time, dict[tuple[int, int], int]()

    def pick(self, name: str, sources: Sequence[Source], time: int, spacing: int = 1, *, first: int = 0) -> int:
        """A register that has ``sources[n]`` at ``time`` + (first + n)·spacing. Source n is taken
        ``picking_clocks`` before that, or delayed; or it is a function that gives the register for that time."""
        netlist, size = self._netlist, _PICKED_AT_ONCE ** (picking_clocks(len(sources)) - 1)
        turns = range(first, first + len(sources), size)
        if size > 1:
            groups = [
                self._picked_at(f"{name}_from{turn}", sources[turn - first :][:size], time - 1, spacing, turn, size)
                for turn in turns
            ]
            flags = [self._during(time - 1 + turn * spacing, size * spacing) for turn in turns[:-1]]
        else:
            times = [time - 1 + turn * spacing for turn in turns]
            groups = [
                one(at) if callable(one) else netlist.delayed(one, at) for one, at in zip(sources, times, strict=True)
            ]
            flags = [netlist.delayed(self._start, at) for at in times[:-1]]
        return self._selected(name, groups, flags, time)

    def pick_steady(self, name: str, sources: list[int], time: int) -> int:
        """The same for sources that are ready two clocks before ``time``, and few of which differ. They wait in a
        register each, not in a line."""
        netlist, distinct = self._netlist, list(dict.fromkeys(sources))
        starts = [Bit(netlist.delayed(self._start, time - 2 + turn)) for turn in range(len(sources))]
        flags = [
            netlist.flag(
                f"{name}_turn", Gate("any", tuple(compress(starts, (one == own for one in sources)))), time - 1
            ).register
            for own in distinct[:-1]
        ]
        held = [self._held_from(self.waited(one, time - 2), time - 1) for one in distinct]
        return self._selected(name, held, flags, time)

    def waited(self, source: int, time: int) -> int:
        """``source`` at ``time``. One register holds it for as many clocks as words are apart."""
        netlist = self._netlist
        while netlist[source].time < time and not isinstance(netlist[source].operation, Constant):
            if self.count == 1 or netlist[source].time < self.time:
                source = netlist.delayed(source, netlist[source].time + 1)
            else:
                source = self._held_from(source, min(netlist[source].time + self.count, time))
        return source

    def _held_from(self, source: int, until: int) -> int:
        own, netlist = self._netlist[source], self._netlist
        enable = netlist.delayed(self._start, own.time)
        return netlist.new(f"{own.name}_held", Copy(Operand(source)), own.ends, until, enable=enable, signed=own.signed)

    def _picked_at(self, name: str, sources: Sequence[Source], time: int, spacing: int, first: int, size: int) -> int:
        """A short last group takes as many clocks as the others, or their sources would be due too early."""
        if picking_clocks(len(sources)) == picking_clocks(size):
            return self.pick(name, sources, time, spacing, first=first)
        picked = self._picked_at(name, sources, time - 1, spacing, first, size // _PICKED_AT_ONCE)
        return self._selected(name, [picked], [], time)

    def _selected(self, name: str, sources: list[int], flags: list[int], time: int) -> int:
        """The first source whose flag is high, or else the last."""
        netlist, picked = self._netlist, sources[-1]
        ends = min(netlist[one].low for one in sources), max(netlist[one].high for one in sources)
        signed = any(netlist[one].signed for one in sources)
        for turn in reversed(range(len(flags))):
            choice = Select(Bit(flags[turn]), sources[turn], picked)
            picked = netlist.new(name, choice, ends, time, signed=signed, clocked=turn == 0)
        if flags or isinstance(netlist[picked].operation, Constant):
            return picked
        return netlist.new(name, Copy(Operand(picked)), ends, time, signed=signed)

    def _during(self, time: int, clocks: int) -> int:
        """High for so many clocks from ``time``."""
        if (time, clocks) not in self._windows:
            netlist, name = self._netlist, f"{self._name}_busy"
            before, last = (Bit(netlist.delayed(self._start, at)) for at in (time - 1, time - 1 + clocks))
            more = Gate("all", (Bit(netlist.next_index + 1), ~last))
            going_on = netlist.flag(f"{name}_going_on", more, time - 1, clocked=False)
            self._windows[time, clocks] = netlist.flag(name, Gate("any", (before, going_on)), time, init=0).register
        return self._windows[time, clocks]

    def held(self, source: int) -> int:
        """``source`` for all of a word's turns, from a clock after ``start``."""
        own, copy = self._netlist[source], Copy(Operand(source))
        return self._netlist.new(f"{own.name}_held", copy, own.ends, self.time + 1, enable=self._start)

    def busy(self) -> int:
        """High for each turn, from a clock after ``start``."""
        netlist, name, time = self._netlist, self._name, self.time
        if self.count <= 2:
            late = netlist.delayed(self._start, time + 1)
            either = Gate("any", (Bit(self._start), Bit(late)))
            return late if self.count == 1 else netlist.flag(f"{name}_busy", either, time + 1, init=0).register
        return self._during(time + 1, self.count)


class Schedule:
    """Tables with an entry for each turn, which start again after ``length`` turns."""

    def __init__(self, netlist: Netlist, name: str, turns: Turns, length: int) -> None:
        self._netlist, self._name, self.busy = netlist, name, turns.busy()
        counter = {"enable": self.busy, "init": 0, "signed": False}
        self._address = netlist.new(f"{name}_address", Cycle(), (0, length - 1), turns.time + 1, **counter)
        self.time = turns.time + 1 + reading_clocks(length)

    def table(self, label: str, words: list[int], *, signed: bool = True) -> int:
        if len(set(words)) == 1:
            return self._netlist.constant(words[0])
        rom, ends = Rom(self._address, tuple(words)), (min(words), max(words))
        return self._netlist.new(f"{self._name}_{label}", rom, ends, self.time, signed=signed)
