"""The output stage's circuit: rounding and saturation."""

from ..spec.families import silicon_of
from ..stages.design import Design
from ..stages.output import OutputPlan
from .netlists.netlist import Netlist, Term, signed_range
from .netlists.operations import Bit, Copy, Evened, Gate, Join, Operand, Overflows, Saturated, Select, Sum
from .stage import Circuit, Feed


def lay_out_output(design: Design, plan: OutputPlan, feed: Feed) -> Circuit:
    """Rounds half to even, and saturates.

    Ports:
        i.valid, i.re<n>, i.im<n>, and a ``_carry`` for each: the words of the stage before, folded or not.
        o.valid, o.i<n>, o.q<n>: whole words of signed ``output_bits``.
        o.saturating: only with a host: a pulse for each clock on which a valid output saturates.

    Latency: 3 clocks, and one more to unfold.
    """
    netlist, latency = Netlist(), 3 + feed.folded
    outputs, saturating, silicon = {}, [], silicon_of(design.spec)
    # With six inputs, synthesis finds as few LUTs by itself. A host is told of exactly the outputs that saturate.
    is_merged = silicon.steered_adders and silicon.lut_inputs == 4 and plan.shift >= 0 and not design.registers
    finish = _saturate_and_round if is_merged else _round_then_saturate
    for slot, samples in enumerate(feed.slots):
        for part, label in zip(feed.parts, "iq", strict=False):
            result, overflow = finish(netlist, plan, feed, f"{part}{slot}")
            # The second sample of a folded slot comes a clock after the first, which waits for it.
            for turn, sample in enumerate(samples):
                outputs[f"{label}{sample}"] = Term(netlist.delayed(result, latency - turn))
                saturating.append((f"{label}{sample}_saturates", (overflow, Bit(netlist.valid_at(2 + turn)))))
    result_feed = Feed(dict.fromkeys(outputs, signed_range(plan.bits)), feed.samples)
    outputs["valid"] = Term(netlist.valid_at(latency))
    if design.registers:
        flags = tuple(netlist.flag(name, Gate("all", bits), 2, clocked=False) for name, bits in saturating)
        outputs["saturating"] = Term(netlist.flag("saturating", Gate("any", flags), 3, init=0).register)
    job = (
        f"The output stage: scales by 2^{-plan.shift}, rounds half to even, and saturates.\n"
        f"In: signed sums. Out: {'I and Q' if feed.parts[1:] else 'samples'} of {plan.bits} bits, signed."
    )
    return Circuit(netlist, {**outputs}, result_feed, latency, job)


def _round_then_saturate(netlist: Netlist, plan: OutputPlan, feed: Feed, name: str) -> tuple[int, Bit]:
    """The result after three clocks, and after two whether it overflowed."""
    (low, high), drop, shift_left = feed.ranges[name], max(plan.shift, 0), max(-plan.shift, 0)
    half, carried = (1 << drop) >> 1, f"{name}_carry" in feed.ranges
    carry = Bit(netlist.port(f"{name}_carry", (0, 1), signed=False)) if carried else None
    operation = Sum(half, Operand(netlist.port(name, (low, high))), carry=carry)
    total = netlist.new(f"{name}_plus_half", operation, (low + half, high + half + 1), 1)
    word = Operand(total, drop, shift_left)
    overflow = netlist.flag(f"{name}_overflow", Overflows(word, plan.bits), 2)
    negative = netlist.flag(f"{name}_negative", Join(netlist.bits(total)[-1:]), 2)
    low_bits = (0, signed_range(plan.bits)[1])
    rounded = netlist.new(f"{name}_rounded", Evened(total, drop) if drop else Copy(word), low_bits, 2, signed=False)
    return netlist.new(f"{name}_out", Saturated(rounded, negative, overflow), signed_range(plan.bits), 3), overflow


def _saturate_and_round(netlist: Netlist, plan: OutputPlan, feed: Feed, name: str) -> tuple[int, Bit]:
    """The same result, with one LUT a bit for both. The flag is whether it overflowed before it was rounded."""
    value, drop = netlist.port(name, feed.ranges[name]), plan.shift
    bits = [Bit(value, min(place, netlist[value].width - 1)) for place in range(drop + plan.bits - 1)]
    carry = Bit(
        netlist.port(f"{name}_carry", (0, 1), signed=False) if f"{name}_carry" in feed.ranges else netlist.constant(0)
    )
    rounding: Join | Select = Join((carry,))
    if drop:
        rest = (*bits[: drop - 1], carry, bits[drop])
        past_half = netlist.flag(f"{name}_past_half", Gate("any", rest), 0, clocked=False)
        reaches_half = netlist.flag(f"{name}_reaches_half", Gate("all", rest), 0, clocked=False)
        rounding = Select(bits[drop - 1], past_half.register, reaches_half.register)
    word, sign = Operand(value, drop), netlist.bits(value)[-1]
    overflow, up = (
        netlist.flag(f"{name}_overflow", Overflows(word, plan.bits), 1),
        netlist.flag(f"{name}_up", rounding, 1),
    )
    is_top = netlist.flag(f"{name}_is_top", Gate("all", (*bits[drop:], ~sign)), 1)
    stepping = netlist.flag(f"{name}_stepping", Gate("all", (up, ~is_top, ~overflow)), 2)
    low = netlist.new(f"{name}_low", Join(tuple(bits[drop:])), (0, signed_range(plan.bits)[1]), 1, signed=False)
    negative, overflow = (netlist.bit_at(f"{name}_negative", flag, 2) for flag in (sign, overflow))
    result = Saturated(netlist.delayed(low, 2), negative, overflow, stepping)
    return netlist.new(f"{name}_out", result, signed_range(plan.bits), 3), overflow
