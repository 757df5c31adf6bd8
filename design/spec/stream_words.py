"""How samples sit in the core's AXI4-Stream words."""

from dataclasses import dataclass

from .checked import Spec

# The clocks by which the lanes' words may differ, with a stream for each.
LANE_SLACK = 16


@dataclass(frozen=True)
class WordFormat:
    """``samples`` of ``parts`` slots each, oldest lowest. A value starts ``position`` bits into its slot."""

    samples: int
    bits: int
    parts: int
    justify: str = "lsb"

    @property
    def slot_bits(self) -> int:
        return -(-self.bits // 8) * 8

    @property
    def position(self) -> int:
        return self.slot_bits - self.bits if self.justify == "msb" else 0

    @property
    def width(self) -> int:
        return self.samples * self.parts * self.slot_bits


def input_format(spec: Spec) -> WordFormat:
    return WordFormat(spec.samples_per_clock, spec.adc.bits, parts=1, justify=spec.adc.justify)


def input_buses(spec: Spec) -> list[str]:
    """What each input stream's ports start with. Stream n of N has slots n, n + N and so on of a whole word."""
    return [f"s{lane}_axis" for lane in range(spec.adc.lanes)] if spec.core.lane_ports else ["s_axis"]


def wire_coding(spec: Spec) -> tuple[int, int]:
    """What to add to a signed code, and then how far to shift it up, to have it as the ADC gives it."""
    return spec.adc.full_scale if spec.adc.coding == "offset_binary" else 0, input_format(spec).position


def output_suffixes(spec: Spec) -> list[str]:
    """What tells the outputs' names apart: nothing for a core's only one, and a channel's number."""
    return [str(number) for number in range(len(spec.channel))] or [""]


def output_buses(spec: Spec) -> list[str]:
    """What each output stream's ports start with."""
    return [f"m{suffix}_axis" for suffix in output_suffixes(spec)]


def pace_in_words(spec: Spec) -> str:
    samples, clocks = spec.samples_per_clock, spec.core.word_clocks
    return f"{samples} sample{'s' * (samples > 1)} " + (f"every {clocks} clocks" if clocks > 1 else "a clock")
