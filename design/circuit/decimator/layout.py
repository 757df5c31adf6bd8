"""The decimator's circuit: its steps, one after another."""

from collections import defaultdict
from dataclasses import replace

from ...spec.families import Silicon, silicon_of
from ...stages.decimator import DecimatorPlan, RateStep
from ...stages.design import Design
from ...stages.stream import PARTS
from ..arithmetic.turns import Turns
from ..matrix.input_words import filled
from ..matrix.transposed_form import RowTaps, transposed_sums
from ..netlists.netlist import Netlist, Term, signed_range, signed_width
from ..netlists.operations import Bit, Copy, Cycle, Gate, Operand, Sum
from ..stage import Circuit, Feed
from .shared_filter import on_shared_multipliers

# For each part, the registers of a word's samples, oldest first. All are at the time of the netlist's ``valid``.
Word = list[list[int]]


def lay_out_decimator(design: Design, plan: DecimatorPlan, feed: Feed) -> Circuit:
    """Low-pass filters that bring the rate down: see ``DecimatorPlan``.

    Ports:
        i.valid, i.re<n>, i.im<n>, and a ``_carry`` for each: the words of the stage before, folded or not.
        o.valid, o.re<n>, o.im<n>: whole words, in a unit ``extra_bits`` finer. ``valid`` is low
            until the filters are full, and has gaps when there is less than one sample a clock.

    Latency: ``latency`` clocks from the word that completes an output. One more for an output in the second half of a
    word that can hold two.
    """
    # Each step takes the flag of the one before as the netlist's ``valid``.
    netlist = Netlist(silicon_of(design.spec).adder_inputs)
    word, sizes = _whole_word(netlist, feed), [feed.samples]
    if design.spec.frame_words > 1 and plan.factor < feed.samples:
        word, sizes = _in_halves(netlist, word), [(feed.samples + 1) // 2, feed.samples // 2]
    for number, step in enumerate(plan.steps):
        name = f"step{number}"
        if step.kind == "shared":
            sums = on_shared_multipliers(netlist, name, step, word, sizes, silicon_of(design.spec))
        elif step.kind == "parallel":
            sums = _on_adders(netlist, name, step, word, silicon_of(design.spec))
        else:
            sums = _on_running_sums(netlist, name, step, word)
        word = _finished(netlist, name, step, sums)
        sizes = [len(word[0])]
    outputs = {
        f"{part}{slot}": Term(one) for part, row in zip(PARTS, word, strict=False) for slot, one in enumerate(row)
    }
    result = Feed({name: netlist.range_of(term) for name, term in outputs.items()}, sizes[0])
    job = (
        f"The decimator: {plan.description}.\nIn: signed sums. Out: signed, in a unit 2^{plan.extra_bits} times finer."
    )
    return Circuit(netlist, {"valid": Term(netlist.valid), **outputs}, result, netlist[netlist.valid].time, job)


def _whole_word(netlist: Netlist, feed: Feed) -> Word:
    word, time = Word(), 1 + feed.folded
    for part in feed.parts:
        word.append([])
        for slot, samples in enumerate(feed.slots):
            name = f"{part}{slot}"
            (low, high), source = feed.ranges[name], Operand(netlist.port(name, feed.ranges[name]))
            carry = Bit(netlist.port(f"{name}_carry", (0, 1), signed=False)) if f"{name}_carry" in feed.ranges else None
            ends = low, high + bool(carry)
            whole = netlist.new(f"{name}_whole", Sum(0, source, carry=carry) if carry else Copy(source), ends, 1)
            word[-1].append(netlist.delayed(whole, time))
            if samples[1:]:
                word[-1].append(netlist.new(f"{name}_second", Copy(Operand(whole)), ends, time, clocked=False))
    netlist.valid = netlist.valid_at(time)
    return word


def _in_halves(netlist: Netlist, word: Word) -> Word:
    """The older samples first, and the rest a clock later. Words come two clocks apart, so there is room."""
    turns, size, halves = Turns(netlist, "half", netlist.valid, 2), (len(word[0]) + 1) // 2, Word()
    for part, row in zip(PARTS, word, strict=False):
        pairs = enumerate(zip(row, [*row[size:], netlist.constant(0)][:size], strict=False))
        halves.append([turns.pick(f"{part}_half{at}", list(pair), turns.time + 1) for at, pair in pairs])
    netlist.valid = turns.busy()
    return halves


def _on_adders(netlist: Netlist, name: str, step: RateStep, word: Word, silicon: Silicon) -> list[list[Term]]:
    size, sums = len(word[0]), []
    for part, samples in zip(PARTS, word, strict=False):
        rows: dict[str, RowTaps] = {
            f"{name}_{part}{output}": defaultdict(dict) for output in range(size // step.factor)
        }
        for output, row in enumerate(rows.values()):
            for age, tap in enumerate(step.taps):
                back, slot = divmod((output + 1) * step.factor - 1 - age, size)
                if tap:
                    row[-back][slot] = tap
        each = step.shift if step.rounding == "each_magnitude" else 0
        terms = transposed_sums(netlist, f"{name}_{part}_in", list(map(Term, samples)), rows, each, silicon).values()
        sums.append([replace(term, exponent=term.exponent + each) for term in terms if term])
    return sums


def _on_running_sums(netlist: Netlist, name: str, step: RateStep, word: Word) -> list[list[Term]]:
    """The sums wrap, and their differences are right all the same, because the result fits."""
    power, gain, start = (len(step.taps) - 1) // (step.factor - 1), sum(step.taps), netlist[netlist.valid].time
    ends = gain * min(netlist[row[0]].low for row in word), gain * max(netlist[row[0]].high for row in word)
    modular, totals = signed_range(signed_width(*ends)), [row[0] for row in word]
    for time in range(start, start + power):
        for at, part in enumerate(PARTS[: len(word)]):
            enable = netlist.valid_at(time)
            operation = Sum(Operand(netlist.next_index), Operand(totals[at]))
            totals[at] = netlist.new(f"{name}_{part}_sum", operation, modular, time + 1, enable=enable, init=0)
    count = netlist.new(
        f"{name}_count", Cycle(), (0, step.factor - 1), start, enable=netlist.valid, init=0, signed=False
    )
    last = (bit if (step.factor - 1) >> bit.index & 1 else ~bit for bit in netlist.bits(count))
    netlist.valid = netlist.flag(f"{name}_kept", Gate("all", (Bit(netlist.valid), *last)), start + 1, init=0).register
    for time in range(start + power, start + 2 * power):
        for at, part in enumerate(PARTS[: len(word)]):
            now, enable = Operand(totals[at]), netlist.valid_at(time)
            before = netlist.new(f"{name}_{part}_before", Copy(now), modular, time, enable=enable)
            totals[at] = netlist.new(
                f"{name}_{part}_change", Sum(now, Operand(before), subtract=True), modular, time + 1
            )
    for total in totals:
        netlist.narrow(total, ends)
    return [[Term(total)] for total in totals]


def _finished(netlist: Netlist, name: str, step: RateStep, sums: list[list[Term]]) -> Word:
    """Rounded, with the flag low until the filter is full."""
    time = max(netlist.time_of(term) for row in sums for term in row)

    def rounded(label: str, term: Term) -> int:
        term = replace(netlist.term_at(term, time), exponent=term.exponent - step.shift)
        if term.exponent < 0 or term.sign < 0:
            return netlist.add_constant(label, 0, term, time=time + 1, enable_time=None).register
        return netlist.new(
            label, Copy(Operand(term.register, shift_left=term.exponent)), netlist.range_of(term), time + 1
        )

    word = [
        [rounded(f"{name}_{part}{slot}_out", term) for slot, term in enumerate(row)]
        for part, row in zip(PARTS, sums, strict=False)
    ]
    valid = netlist.valid_at(time)
    full = filled(netlist, f"{name}_", valid, step.first // step.factor // len(word[0]))
    netlist.valid = netlist.flag(f"{name}_valid", Gate("all", (Bit(valid), full)), time + 1, init=0).register
    return word
