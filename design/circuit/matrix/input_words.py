"""The matrix's input registers, and the count of words that says when its filter is full."""

from dataclasses import dataclass

from ...stages.design import Design
from ..netlists.netlist import Netlist, Term, signed_range, signed_width
from ..netlists.operations import Bit, Copy, Count, Gate, Operand
from ..stage import Feed


@dataclass(frozen=True)
class InputWords:
    """All at time 1. ``early_valid`` marks a word that gives an output; ``odd`` is there if only every second does.
    ``history`` words come between a reset and the first that does."""

    samples: list[Term]
    early_valid: Bit
    odd: Bit | None
    history: int


def take_words(design: Design, netlist: Netlist, feed: Feed) -> InputWords:
    spec, valid = design.spec, netlist.valid_at(1)
    samples = []
    for slot, (name, (low, high)) in enumerate(feed.ranges.items()):
        # Low bits that are always zero are free in a multiplier, and left out of an adder.
        exponent = feed.exponents.get(name, 0)
        shift_left = exponent if design.matrix.kind != "shift_add" or design.matrix.is_shared else 0
        copy = Copy(Operand(netlist.port(name, (low, high)), shift_left=shift_left))
        samples.append(
            Term(netlist.new(f"x{slot}", copy, (low << shift_left, high << shift_left), 1), exponent - shift_left)
        )
    filling = design.grid.first_newest // spec.frame * spec.frame_words
    full = filled(netlist, "", valid, filling)
    odd = None
    if spec.frame_words > 1:
        odd = netlist.flag("odd_word", Gate("all", (~Bit(netlist.next_index),)), 1, enable=valid, init=0)
    conditions = (Bit(valid), full, *([odd] if odd else []))
    early_valid = netlist.flag("early_valid", Gate("all", conditions), 1, init=0, clocked=False)
    return InputWords(samples, early_valid, odd, filling + spec.frame_words - 1)


def filled(netlist: Netlist, prefix: str, valid: int, words: int) -> Bit:
    """High, at the time of the flag ``valid``, once that has marked so many words."""
    # Counts down through zero, so that its sign bit is the flag and no comparison is needed.
    bits, time = signed_width(-1, words), netlist[valid].time
    count = Count(bits, ((1 << bits) - 1,))
    to_fill = netlist.new(f"{prefix}words_to_fill", count, signed_range(bits), time, enable=valid, init=words - 1)
    was_full = Bit(netlist.next_index + 1)
    full = netlist.flag(f"{prefix}full", Gate("any", (was_full, Bit(to_fill, bits - 1))), time, clocked=False)
    netlist.flag(f"{prefix}was_full", Gate("all", (full,)), time, init=0)
    return full
