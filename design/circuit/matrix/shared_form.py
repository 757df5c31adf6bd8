"""The matrix on shared multipliers, for words that come several clocks apart.

Past samples wait in rings of registers. For each word a ring goes round once, newest sample first: the word's own
samples come in at the front, and as many of its oldest move on to the next ring. A multiplier for each ring meets the
samples as they pass, and their products add up to a row's sum. Rows that take turns on those multipliers each have one
clock of every step.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import partial

from ...spec.families import silicon_of
from ...stages.design import Design
from ...stages.stream import PARTS
from ..arithmetic.sample_lines import SampleLines
from ..arithmetic.turns import Schedule, Turns, picking_clocks
from ..arithmetic.wide_product import fabric_terms, product_terms, wider_first
from ..netlists.adder_graph import odd_part
from ..netlists.netlist import Netlist, Term, signed_range
from ..netlists.operations import Bit, Choice, ChosenSum, Copy, Gate, Operand, Select
from .input_words import InputWords

# An output of the word, and its real or imaginary part.
_Row = tuple[int, int]
# A new sample's way into its ring is one multiplexer.
_MOST_FRESH = 4


@dataclass(frozen=True)
class Sharing:
    """A frame's samples are dealt to lines of rings, ``fresh`` to each. A ring has ``steps`` samples, and ``rows`` rows
    take turns in each step."""

    frame: int
    fresh: int
    steps: int
    rows: int

    @property
    def clocks(self) -> int:
        return self.steps * self.rows

    def place_of(self, age: int) -> tuple[int, int, int]:
        """The line, the ring in it and the step of a sample, by how much older it is than the frame's newest."""
        frames, slot = divmod(age, self.frame)
        ring, step = divmod(frames * self.fresh + slot % self.fresh, self.steps)
        return slot // self.fresh, ring, step

    def multipliers(self, ages: list[list[int]]) -> int:
        groups = (ages[first : first + self.rows] for first in range(0, len(ages), self.rows))
        return sum(len({self.place_of(age)[:2] for row in group for age in row}) for group in groups)


def best_sharing(frame: int, clocks: int, ages: list[list[int]], oldest: int) -> Sharing:
    """The fewest multipliers for rows with taps at these ``ages``, and then the fewest clocks."""
    options = []
    for fresh, rows in itertools.product(range(1, _MOST_FRESH + 1), range(1, min(max(len(ages), 1), clocks) + 1)):
        if frame % fresh == 0 and fresh <= clocks // rows:
            length = oldest // frame * fresh + min(oldest % frame + 1, fresh)
            steps = math.ceil(length / math.ceil(length / (clocks // rows)))
            options.append(Sharing(frame, fresh, max(steps, fresh), rows))
    return min(options, key=lambda one: (one.multipliers(ages), one.clocks))


def on_shared_multipliers(design: Design, netlist: Netlist, words: InputWords) -> list[Term | None]:
    return _Builder(design, netlist, words).rows()


class _Builder:
    def __init__(self, design: Design, netlist: Netlist, words: InputWords) -> None:
        self._spec, self._plan, self._netlist, spec = design.spec, design.matrix, netlist, design.spec
        places = itertools.product(range(spec.frame_outputs), range(self._plan.parts))
        self._taps = {row: self._taps_of(design, *row) for row in places}
        self._long_rows = [row for row, taps in self._taps.items() if len(taps) > 1]
        oldest = max((age for taps in self._taps.values() for age in taps), default=0)
        ages = [list(self._taps[row]) for row in self._long_rows]
        self._sharing = sharing = best_sharing(spec.frame, spec.frame_clocks, ages, oldest)

        start = netlist.valid_at(1)
        if words.odd:
            start = netlist.flag("frame", Gate("all", (Bit(start), words.odd)), 1, init=0, clocked=False).register
        self._frames = Turns(netlist, "frame", start, spec.frame_clocks)
        self._schedule = Schedule(netlist, "turn", Turns(netlist, "turn", start, sharing.clocks), sharing.clocks)
        # The rings load at this time, and have a step's sample a clock later.
        self._time = max(self._schedule.time + 1, picking_clocks(sharing.clocks) + 1)
        turns = [divmod(turn, sharing.rows) for turn in range(sharing.clocks)]
        stepping = self._flag("first_row", [row == 0 for _, row in turns], self._time - 1)
        busy = Bit(netlist.delayed(self._schedule.busy, self._time - 1))
        self._stepping = netlist.flag("stepping", Gate("all", (busy, stepping)), self._time, init=0).register
        self._is_fresh = self._flag("is_fresh", [step < sharing.fresh for step, _ in turns], self._time)
        self._opening = self._flag("first_step", [step == 0 for step, _ in turns], self._schedule.time)
        self._inputs = SampleLines(netlist, [term.register for term in words.samples])
        self._rings: dict[tuple[int, int], list[int]] = {}
        self._ports: dict[str, int] = {}
        self._first_turns = self._first_turn_of_each_tap()
        self._setting_bits = self._plan.setting_bits(spec) if self._plan.takes_taps else {}

    def _taps_of(self, design: Design, output: int, part: int) -> dict[int, int]:
        """By their samples' ages: each a constant, or the number of a loadable tap."""
        plan, spec = self._plan, self._spec
        index, newest = output % len(plan.taps), spec.frame - 1 - design.grid.parity - spec.stride * output
        values = (plan.tap_numbers if plan.takes_taps else plan.integer_taps)[index, :, part]
        present = plan.loadable[index, :, part] if plan.takes_taps else values
        return {newest + age: int(values[age]) for age in present.nonzero()[0].tolist()}

    def rows(self) -> list[Term | None]:
        size, sums = self._sharing.rows, dict[_Row, Term]()
        for first in range(0, len(self._long_rows), size):
            sums |= self._in_turns(self._long_rows[first : first + size])
        sums |= {row: self._alone(row) for row, taps in self._taps.items() if len(taps) == 1}
        time = max(map(self._netlist.time_of, sums.values()), default=1)
        waited = {
            row: replace(total, register=self._frames.waited(total.register, time)) for row, total in sums.items()
        }
        return [self._finished(row, waited[row]) if row in waited else None for row in self._taps]

    def _flag(self, label: str, values: list[bool], time: int) -> Bit:
        return Bit(self._netlist.delayed(self._schedule.table(label, list(map(int, values)), signed=False), time))

    def _ring(self, line: int, ring: int) -> list[int]:
        """Its registers, of which the first has each step's sample."""
        netlist, (_, fresh, steps, rows), name = self._netlist, astuple(self._sharing), f"ring{line}_{ring}"
        if (line, ring) not in self._rings:
            if ring:
                # At each of the first steps, one of the samples that the ring before is done with is there.
                new = self._ring(line, ring - 1)[fresh - 1]
            else:
                samples = (self._inputs.at(line * fresh + at, 1) for at in range(fresh))
                new = self._frames.pick(
                    f"{name}_new", [partial(self._frames.waited, one) for one in samples], self._time, rows
                )
            first, length = netlist.next_index, steps + fresh if steps > fresh else fresh
            for place in range(length):
                source: Copy | Select = Copy(Operand(first + place - 1 if place else new))
                if steps > fresh and not place:
                    source = Select(self._is_fresh, new, first + length - 1)
                netlist.new(f"{name}_{place}", source, netlist[new].ends, self._time + 1, enable=self._stepping)
            self._rings[line, ring] = list(range(first, first + length))
        return self._rings[line, ring]

    def _in_turns(self, rows: list[_Row]) -> dict[_Row, Term]:
        netlist, sharing, name = self._netlist, self._sharing, _name_of(rows[0])
        tables: dict[tuple[int, int], dict[int, int]] = {}
        for number, row in enumerate(rows):
            for age, tap in self._taps[row].items():
                line, ring, step = sharing.place_of(age)
                tables.setdefault((line, ring), {})[step * sharing.rows + number] = tap
        terms, bounds = [], [0] * sharing.rows
        for (line, ring), taps in sorted(tables.items()):
            label, sample = f"{name}_ring{line}_{ring}", self._ring(line, ring)[0]
            terms += self._product(label, sample, self._tap_source(label, taps))
            for turn, tap in taps.items():
                bounds[turn % sharing.rows] += abs(tap) << netlist[sample].width - 1
        total = self._signed(f"{name}_products", netlist.add_all(f"{name}_products", terms))
        if sharing.steps > 1:
            bound = sharing.steps * netlist.bound(total) if self._plan.takes_taps else max(bounds)
            total = self._accumulated(f"{name}_sum", total, bound)
        last_step = (sharing.steps - 1) * sharing.rows
        return {row: Term(netlist.later_turn(total, last_step + number)) for number, row in enumerate(rows)}

    def _accumulated(self, name: str, products: int, bound: int) -> int:
        """Each row's sum comes round again after a step's clocks."""
        netlist, rows, time = self._netlist, self._sharing.rows, self._netlist[products].time
        opening, zero = Bit(netlist.delayed(self._opening.register, time)), netlist.constant(0)
        so_far = Choice(opening, Operand(zero), Operand(netlist.next_index + rows - 1), False, False)
        total = netlist.new(name, ChosenSum(products, so_far, Bit(zero), 0), (-bound, bound), time + 1)
        netlist.delayed(total, time + rows)
        return total

    def _alone(self, row: _Row) -> Term:
        """A row of one tap takes its sample as that passes."""
        ((age, tap),), netlist = self._taps[row].items(), self._netlist
        line, ring, step = self._sharing.place_of(age)
        sample = netlist.later_turn(self._ring(line, ring)[0], step * self._sharing.rows)
        if self._plan.takes_taps:
            factor = self._tap_at(tap, netlist[sample].time)
        elif odd_part(tap)[0] == 1 and tap > 0:
            return Term(sample, odd_part(tap)[1])
        else:
            factor = netlist.constant(tap)
        name = _name_of(row)
        return Term(self._signed(name, netlist.add_all(f"{name}_product", self._product(name, sample, factor))))

    def _product(self, name: str, sample: int, tap: int) -> list[Term]:
        if self._plan.kind == "shift_add":
            return fabric_terms(self._netlist, name, sample, tap)
        return product_terms(self._netlist, name, *wider_first(self._netlist, sample, tap), silicon_of(self._spec))

    def _signed(self, name: str, total: Term) -> int:
        if (total.exponent, total.sign) != (0, 1):
            total = self._netlist.add_constant(
                f"{name}_signed", 0, total, time=self._netlist.time_of(total) + 1, enable_time=None
            )
        return total.register

    def _tap_source(self, name: str, taps: dict[int, int]) -> int:
        """Each turn's tap, beside its sample."""
        turns = range(self._sharing.clocks)
        if not self._plan.takes_taps:
            return self._schedule.table(f"{name}_tap", [taps.get(turn, 0) for turn in turns])
        zero = self._netlist.constant(0)
        sources: list[int | Callable[[int], int]] = [
            partial(self._tap_at, taps[turn]) if turn in taps else zero for turn in turns
        ]
        return self._frames.pick(f"{name}_tap", sources, self._time + 1)

    def _first_turn_of_each_tap(self) -> dict[int, int]:
        """When each loadable tap is first read."""
        sharing, times = self._sharing, dict[int, int]()
        for row, taps in self._taps.items() if self._plan.takes_taps else ():
            for age, tap in taps.items():
                time = self._time + 1 + sharing.place_of(age)[2] * sharing.rows
                if row in self._long_rows:
                    time += self._long_rows.index(row) % sharing.rows - picking_clocks(sharing.clocks)
                times[tap] = min(time, times.get(tap, time))
        return times

    def _tap_at(self, number: int, time: int) -> int:
        """A commit may come at any clock, so a tap that several rows use is read once for them all."""
        return self._frames.waited(self._setting(f"tap{number}", self._first_turns[number]), time)

    def _setting(self, name: str, time: int) -> int:
        if name not in self._ports:
            self._ports[name] = self._netlist.port(name, signed_range(self._setting_bits[name]), time)
        return self._ports[name]

    def _finished(self, row: _Row, total: Term) -> Term:
        netlist, plan, (output, part), time = self._netlist, self._plan, row, self._netlist.time_of(total)
        total, index = replace(total, exponent=total.exponent - plan.product_shift), output % len(plan.taps)
        if plan.takes_taps:
            offset = self._setting(f"offset{plan.parts * index + part}", time)
            return netlist.add(_name_of(row), Term(offset), total, time=time + 1)
        if (constant := plan.constants[index][part]) or total.exponent < 0:
            return netlist.add_constant(_name_of(row), constant, total, time=time + 1, enable_time=None)
        return total


def _name_of(row: _Row) -> str:
    return f"{PARTS[row[1]]}{row[0]}"
