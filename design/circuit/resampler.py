"""Resamplers as banks, each of which serves one or more channels from one set of multipliers."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..spec.families import Silicon
from ..stages.resampler import FINE_BITS, ResamplerPlan
from ..stages.stream import PARTS, Stream
from .arithmetic.wide_product import product_terms
from .netlists.netlist import Netlist, Term, signed_range, signed_width
from .netlists.operations import Operand, Sum
from .sizes.memory_size import memory_size, multiplexer_luts
from .sizes.size import Size

# A channel that shares a bank waits this long for it, beyond a round of the writes and a round of the sums.
SCANNING_CLOCKS = 4
# Around the sums' own: to start an output, to read the memories, and to add up and round.
_OVERHEAD_CLOCKS = 6


@dataclass(frozen=True)
class Member:
    """A node of the graph. Members with the same ``timing`` get their samples on the same clocks."""

    name: str
    plan: ResamplerPlan
    before: Stream
    sample_bits: int
    timing: tuple[object, ...]
    word_clocks: int

    @property
    def spacing(self) -> int:
        """The fewest clocks between two samples."""
        return math.floor(self.before.clocks) * self.word_clocks

    @property
    def output_spacing(self) -> int:
        return self.spacing * math.floor(self.plan.factor)

    @property
    def formats(self) -> tuple[int, ...]:
        return self.plan.step_bits, self.plan.shift


@dataclass(frozen=True)
class Bank:
    """An output takes ``turns`` clocks. In each, every one of the ``lanes`` works out a tap and multiplies a sample by
    it: lane e has the ages from e·``turns`` on. Members get their turns in a fixed round."""

    members: tuple[Member, ...]
    silicon: Silicon

    @property
    def lanes(self) -> int:
        """Zero if they cannot share a bank."""
        count, spare = len(self.members), min(one.output_spacing for one in self.members)
        if count > 1:
            alike = len({one.formats for one in self.members}) == 1 and all(
                one.spacing >= count for one in self.members
            )
            spare = (spare - count - SCANNING_CLOCKS) // count if alike else 0
        return math.ceil(self._length / spare) if spare > 0 else 0

    @property
    def _length(self) -> int:
        return max(one.plan.length for one in self.members)

    @property
    def turns(self) -> int:
        return math.ceil(self._length / self.lanes)

    @property
    def plans(self) -> list[ResamplerPlan]:
        """Each filter once."""
        return sorted(dict.fromkeys(one.plan for one in self.members), key=lambda plan: -plan.table_bits)

    @property
    def sample_bits(self) -> int:
        return max(one.sample_bits for one in self.members)

    @property
    def pointer_bits(self) -> int:
        """A member's store also holds the samples that come while an output waits and is worked out."""
        coming = 2 * max(math.ceil(one.plan.factor) for one in self.members) + 8
        return (self.lanes * self.turns + coming - 1).bit_length()

    @property
    def table_starts(self) -> dict[ResamplerPlan, int]:
        """The finest comes first, so each starts at a multiple of its entries for a turn."""
        sizes = (self.turns << plan.table_bits for plan in self.plans)
        return dict(zip(self.plans, itertools.accumulate(sizes, initial=0), strict=False))

    @cached_property
    def tables(self) -> np.ndarray:
        """[lane, knot or rise, entry]. From a filter's start, they go by the turn and then by the phase's top bits."""
        rows = []
        for plan in self.plans:
            pairs, unused = np.array([plan.knots[:-1], np.diff(plan.knots)]), self.lanes * self.turns - plan.length
            rows.append(np.pad(pairs, ((0, 0), (0, unused << plan.table_bits))).reshape(2, self.lanes, -1))
        return np.concatenate(rows, axis=2).swapaxes(0, 1)

    def table_range(self, lane: int, column: int) -> tuple[int, int]:
        return min(int(self.tables[lane, column].min()), -1), max(int(self.tables[lane, column].max()), 1)

    @property
    def limits(self) -> dict[str, tuple[int, int]]:
        """Of what the tables and the pacers give."""
        places = itertools.product(range(self.lanes), enumerate(("knot", "rise")))
        read = {f"{name}{lane}": self.table_range(lane, column) for lane, (column, name) in places}
        return read | {"step": (0, (1 << self.plans[0].step_bits) - 1)}

    @property
    def sum_bits(self) -> int:
        largest = max(plan.fir.peak_gain * 2.0 ** (plan.shift + plan.extra_bits) for plan in self.plans)
        return signed_width(0, (math.ceil(largest) << self.sample_bits - 1) + (1 << self.plans[0].shift))

    @property
    def result_bits(self) -> int:
        return self.sum_bits - self.plans[0].shift

    @cached_property
    def products(self) -> tuple[Netlist, dict[str, Term]]:
        """One turn's sum over the lanes, for each part. Its ports are ``step``, and for each lane ``knot<e>``,
        ``rise<e>``, ``re_sample<e>`` and ``im_sample<e>``."""
        netlist, step_bits, terms = Netlist(), self.plans[0].step_bits, {part: list[Term]() for part in PARTS}
        step = netlist.port("step", (limits := self.limits)["step"])
        for lane in range(self.lanes):
            knot, rise = (netlist.port(name, limits[name]) for name in (f"knot{lane}", f"rise{lane}"))
            risen = netlist.add_all(f"risen{lane}", product_terms(netlist, f"rise{lane}", rise, step, self.silicon))
            time = netlist.time_of(risen)
            rounded = Operand(risen.register, drop=step_bits - risen.exponent, rounds=True)
            summed = Sum(Operand(netlist.delayed(knot, time)), rounded, drop=FINE_BITS)
            ends = np.add(netlist[knot].ends, netlist.operand_range(rounded)) >> FINE_BITS
            tap = netlist.new(f"tap{lane}", summed, (int(ends[0]), int(ends[1])), time + 1)
            for part in PARTS:
                sample = netlist.port(f"{part}_sample{lane}", signed_range(self.sample_bits))
                terms[part] += product_terms(netlist, f"{part}{lane}", sample, tap, self.silicon)
        sums = {part: netlist.add_all(f"{part}_lanes", own) for part, own in terms.items()}
        time = max(map(netlist.time_of, sums.values()))
        return netlist, {part: netlist.term_at(total, time) for part, total in sums.items()}

    @property
    def product_clocks(self) -> int:
        netlist, sums = self.products
        return netlist.time_of(sums["re"])

    @property
    def least_latency(self) -> int:
        return self.turns + self.product_clocks + _OVERHEAD_CLOCKS

    @property
    def waiting(self) -> int:
        """The most that an output can come later than ``least_latency``."""
        return len(self.members) * (self.turns + 1) + 1 if self.members[1:] else 0

    @property
    def size(self) -> Size:
        """Of all but ``products``. It is fitted as in ``control_size``."""
        count, silicon, bits = len(self.members), self.silicon, 2 * self.sample_bits
        size = Size(
            60 + 2 * self.sum_bits + (bits + 40) * multiplexer_luts(count, silicon),
            100 + 4 * self.sum_bits + (count + 1) * bits,
        )
        for lane in range(self.lanes):
            table_bits = sum(signed_width(*self.table_range(lane, column)) for column in (0, 1))
            size += memory_size(1 << (self.tables.shape[2] - 1).bit_length(), table_bits, silicon) + Size(10, 30)
            size += memory_size(1 << self.pointer_bits + (count - 1).bit_length(), bits, silicon)
        for plan, *_ in {(one.plan, one.timing) for one in self.members}:
            pacer_bits = plan.phase_bits + plan.factor.denominator.bit_length() + 2 * self.pointer_bits
            size += Size(pacer_bits, 2 * pacer_bits + plan.phase_bits)
        return size + count * Size(8, 6)


def banks_of(members: Sequence[Member], silicon: Silicon) -> list[Bank]:
    """The slowest first. A member joins a bank if that takes fewer lanes; or no more, and no further table."""
    banks: list[Bank] = []
    for member in sorted(members, key=lambda one: -one.output_spacing):
        alone = Bank((member,), silicon)
        for at, bank in enumerate(banks):
            joined = Bank((*bank.members, member), silicon)
            if 0 < joined.lanes < bank.lanes + alone.lanes + (1 if member.plan in bank.plans else 0):
                banks[at] = joined
                break
        else:
            banks.append(alone)
    return banks
