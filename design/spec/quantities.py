"""The rates, ratios and word sizes that follow from a spec's tables."""

import math
from fractions import Fraction
from typing import Self

from .outputs import MAX_DECIMATION, Output
from .passband import Passband, around, real_passband
from .tables import Band, Tables
from .units import exact_ratio


class Quantities(Tables):
    """Its tables have not yet been held against each other."""

    @property
    def carrier(self) -> float:
        """The band's center, in cycles a sample."""
        return self.band.center / self.adc.sample_rate

    @property
    def bandwidth(self) -> float:
        """The band's width, in cycles a sample."""
        return self.band.width / self.adc.sample_rate

    @property
    def band_edges(self) -> tuple[float, float]:
        return self.carrier - self.bandwidth / 2, self.carrier + self.bandwidth / 2

    @property
    def occupied(self) -> list[tuple[float, float]]:
        """Every range of frequencies that reaches the ADC, in cycles a sample."""
        return [self.band_edges, *self.rejected]

    @property
    def rejected(self) -> list[tuple[float, float]]:
        return [(one.low / self.adc.sample_rate, one.high / self.adc.sample_rate) for one in self.reject]

    @property
    def mixed_carrier(self) -> float:
        """What the core takes off each frequency, in cycles a sample."""
        return self.carrier if self.output.kind == "baseband" else 0.0

    @property
    def skew_range(self) -> float:
        """How far a tracked lane may drift, in periods. By default a degree at the carrier."""
        return (self.tracking and self.tracking.skew_range) or 1 / 360 / self.carrier

    @property
    def samples_per_clock(self) -> int:
        if self.core.clock:
            # The margin lets a clock such as 333.333333 MHz pass for the third that it means.
            words = min(self.adc.sample_rate * self.core.word_clocks / self.core.clock / self.adc.lanes, 1e6)
            return max(math.ceil(words * (1 - 1e-8)), 1) * self.adc.lanes
        return self.core.samples_per_clock or self.adc.lanes

    @property
    def needed_clock(self) -> float:
        """The slowest clock that keeps up with the ADC, in hertz."""
        return self.clock_for(self.samples_per_clock)

    def clock_for(self, word_samples: int) -> float:
        return self.adc.sample_rate / word_samples * self.core.word_clocks

    @property
    def input_streams(self) -> int:
        return self.adc.lanes if self.core.lane_ports else 1

    @property
    def stride(self) -> int:
        """Input samples for each output of the matrix."""
        return self.output.parts

    @property
    def output_period(self) -> Fraction:
        """Input samples for each output of the core."""
        if self.output.rate:
            return exact_ratio(self.adc.sample_rate, self.output.rate)
        return Fraction(self.output.decimation or self.stride)

    @property
    def decimation(self) -> int:
        """The same, less any fraction."""
        return int(self.output_period)

    @property
    def output_rate(self) -> float:
        return self.output.rate or self.adc.sample_rate / self.decimation

    @property
    def is_resampled(self) -> bool:
        """Whether ``output.rate`` is one that no decimation gives."""
        factor, size = self.decimation, self.samples_per_clock
        divides = factor == self.output_period and factor % self.stride == 0 and factor <= MAX_DECIMATION
        return bool(self.output.rate) and not (
            divides and (factor == self.stride or factor >= size or size % factor == 0)
        )

    @property
    def alike_outputs(self) -> list[list[int]]:
        """The outputs' numbers, grouped by width and rate."""
        groups: dict[tuple[float, float], list[int]] = {}
        for number, one in enumerate(self.channel):
            groups.setdefault((one.width, one.rate), []).append(number)
        return list(groups.values()) or [[0]]

    def for_channel(self, number: int) -> Self:
        """As a core with that channel for its band and its one output would have it. It is not checked."""
        one = self.channel[number]
        band, output = Band(center=one.center, width=one.width), Output(rate=one.rate)
        return self.model_copy(update={"band": band, "output": output, "channel": ()})

    @property
    def passband(self) -> Passband | None:
        """If the rate falls further after the matrix."""
        if self.output_period <= self.stride:
            return None
        rate, reach = 1 / float(self.output_period), self.bandwidth / 2
        if self.output.is_real:
            return real_passband(self.carrier, reach, rate, self.rejected)
        return around(self.carrier, reach, rate - reach, self.rejected)

    @property
    def frame(self) -> int:
        """Input samples for each word of the matrix: one input word, or two when one would give half an output."""
        return math.lcm(self.samples_per_clock, self.stride)

    @property
    def frame_words(self) -> int:
        return self.frame // self.samples_per_clock

    @property
    def frame_clocks(self) -> int:
        """The fewest clocks from one of the matrix's words to the next."""
        return self.frame_words * self.core.word_clocks

    @property
    def folds_words(self) -> bool:
        """Whether the matrix's words take two clocks for being odd alone, so that two samples share what follows."""
        return self.frame_clocks == self.frame_words == 2 and self.frame_outputs > 1

    @property
    def frame_outputs(self) -> int:
        return self.frame // self.stride

    @property
    def word_outputs(self) -> int:
        """The samples in a word of the core's output."""
        return max(self.samples_per_clock // self.decimation, 1) if self.passband else self.frame_outputs

    @property
    def filter_count(self) -> int:
        return math.lcm(self.adc.lanes, self.stride) // self.stride

    @property
    def output_bits(self) -> int:
        """With channels, the widest's."""
        if self.channel:
            return max(self.for_channel(number).output_bits for number in range(len(self.channel)))
        gained = math.ceil(math.log2(self.decimation / self.stride) / 2)
        return self.core.output_bits or min(max(16, self.adc.bits + 2) + gained, 32)

    @property
    def target_db(self) -> float:
        """The wanted peak error. By default 6 dB under the ADC's quantization noise, down to -110 dB."""
        return self.filter.peak_error_db or max(-6.0 * self.adc.bits - 8, -110.0)
