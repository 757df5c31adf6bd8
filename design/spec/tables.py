"""The spec: an ADC, a band, and what is asked of the filter and the core."""

import math
from fractions import Fraction
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    Field,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from .cable_delays import skews_of
from .calibration import Calibration
from .fields import CHOICE, Frequency, Integer, Number, Table
from .module_names import legal_name
from .outputs import MAX_CHANNELS, MAX_DECIMATION, MAX_REJECTS, Channel, Output, Reject
from .passband import Passband, around, real_passband
from .pins import PinTable
from .response import Response
from .tracking import Tracking
from .units import exact_ratio, format_time, parse_skew, parse_time

MAX_LANES = 64
MAX_SAMPLES_PER_CLOCK = 256
MAX_CLOCKS_PER_WORD = 256
MAX_ORDER = 4096
MAX_COEFFICIENT_BITS = 32
MAX_SKEW = 1e6
MAX_SNAPSHOT = 1 << 18
# An AXI DMA's longest transfer is 2^26 bytes.
MAX_PACKET = 1 << 26


class Adc(Table):
    """``skews`` is always there, in periods. ``cable_delays``, in seconds, is there if the skews came from it."""

    sample_rate: Frequency
    cable_delays: tuple[float, ...] | None = None
    skews: tuple[float, ...] = Field(default=None, validate_default=True)
    bits: Integer = Field(ge=2, le=24)
    gains: tuple[Number, ...] | None = None
    offsets: tuple[Number, ...] | None = None
    coding: Annotated[Literal["twos_complement", "offset_binary"], CHOICE] = "twos_complement"
    justify: Annotated[Literal["lsb", "msb"], CHOICE] = "lsb"
    snr_db: Number | None = Field(default=None, gt=0, le=200)
    response: Response | None = None
    calibration: Calibration | None = None

    @field_validator("cable_delays", mode="before")
    @classmethod
    def _delays_in_seconds(cls, delays: Any, info: ValidationInfo) -> tuple[float, ...] | None:
        if delays is None:
            return None
        if not isinstance(delays, list | tuple):
            raise ValueError('expected a list with one delay a lane, such as [0, "1.5 ns"]')
        if not 1 <= len(delays) <= MAX_LANES:
            raise ValueError(f"{len(delays)} lanes. Give 1 to {MAX_LANES} delays, one a lane")
        seconds = tuple(map(parse_time, delays))
        if max(map(abs, seconds)) * info.data.get("sample_rate", 1.0) > MAX_SKEW - MAX_LANES:
            raise ValueError(f"a delay is beyond the limit of {MAX_SKEW:g} periods. Check its unit")
        return seconds

    @field_validator("skews", mode="before")
    @classmethod
    def _skews_in_periods(cls, skews: Any, info: ValidationInfo) -> tuple[float, ...]:
        if delays := info.data.get("cable_delays"):
            if skews is not None:
                raise ValueError("adc.cable_delays says the same in another way. Keep one of the two keys")
            return skews_of(delays, info.data.get("sample_rate", 1.0))
        if skews is None:
            raise ValueError("missing. Add this key, or adc.cable_delays for channels on one clock")
        if not isinstance(skews, list | tuple):
            raise ValueError("expected a list with one skew a lane, such as [0, -0.15]")
        if not 1 <= len(skews) <= MAX_LANES:
            raise ValueError(f"{len(skews)} lanes. Give 1 to {MAX_LANES} skews, one a lane")
        periods = tuple(parse_skew(skew, info.data.get("sample_rate", 1.0)) for skew in skews)
        if max(map(abs, periods)) > MAX_SKEW:
            raise ValueError(f"a skew is beyond the limit of {MAX_SKEW:g} periods. Check its unit")
        return periods

    @field_validator("gains", "offsets")
    @classmethod
    def _one_a_lane(cls, values: Any, info: ValidationInfo) -> Any:
        skews = info.data.get("skews")
        if values is not None and skews is not None and len(values) != len(skews):
            key = "cable_delays" if info.data.get("cable_delays") else "skews"
            raise ValueError(f"{len(values)} values for {len(skews)} lanes. Give one for each of adc.{key}")
        return values

    @model_validator(mode="after")
    def _lanes_in_range(self) -> Self:
        if not all(0.1 <= abs(gain) <= 10 for gain in self.lane_gains):
            raise ValueError("adc.gains: each is a ratio near 1, not dB or percent. Keep its size in 0.1 to 10")
        if max(map(abs, self.lane_offsets)) >= self.full_scale:
            raise ValueError(
                f"adc.offsets: keep each within ±{self.full_scale} codes of mid-scale. "
                f'For unsigned codes set adc.coding = "offset_binary", and take {self.full_scale} off each offset'
            )
        if self.response and not len(self.response.gains) == len(self.response.phases) == self.lanes:
            raise ValueError(f"adc.response: give gains and phases a list for each of the {self.lanes} lanes")
        return self

    @model_serializer(mode="wrap")
    def _as_written(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> dict[str, Any]:
        """Only the key that the user gave, so that a dump is a valid spec."""
        table: dict[str, Any] = dump(self)
        if self.cable_delays is None:
            table.pop("cable_delays", None)
        else:
            table["skews"] = None
            if info.exclude_none or info.mode_is_json():
                del table["skews"]
            table["cable_delays"] = [format_time(delay) for delay in self.cable_delays]
        return table

    def lane_responses(self, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Each lane's gain times its response, at frequencies in cycles a sample: [frequency, lane]."""
        shape = self.response.at(frequencies * self.sample_rate) if self.response else np.ones((len(frequencies), 1))
        return shape * np.array(self.lane_gains, dtype=complex)

    def has_lanes_of(self, other: Self) -> bool:
        keys = "sample_rate", "skews", "lane_gains", "lane_offsets", "response"
        return all(getattr(self, key) == getattr(other, key) for key in keys)

    @property
    def lanes(self) -> int:
        return len(self.skews)

    @property
    def lane_gains(self) -> tuple[float, ...]:
        return self.gains or (1.0,) * self.lanes

    @property
    def lane_offsets(self) -> tuple[float, ...]:
        return self.offsets or (0.0,) * self.lanes

    @property
    def full_scale(self) -> int:
        """Codes run from ``-full_scale`` to ``full_scale - 1``."""
        return 1 << (self.bits - 1)

    @property
    def noise_power(self) -> float:
        """All the ADC's noise, in codes squared; never less than its quantizer's."""
        stated = 0.0 if self.snr_db is None else self.full_scale**2 / 2 * 10 ** (-self.snr_db / 10)
        return max(stated, 1 / 12)


class Band(Table):
    center: Frequency
    width: Frequency


class Filter(Table):
    method: Annotated[Literal["least_squares", "minimax", "wiener", "window"], CHOICE] | None = None
    order: Integer | None = Field(default=None, ge=1, le=MAX_ORDER)
    peak_error_db: Number | None = Field(default=None, ge=-300, lt=0)
    taps: Annotated[Literal["searched", "rounded"], CHOICE] | None = None


class Core(Table):
    samples_per_clock: Integer | None = Field(default=None, ge=1, le=MAX_SAMPLES_PER_CLOCK)
    clock: Frequency | None = None
    clocks_per_word: Integer | None = Field(default=None, ge=1)
    family: Annotated[Literal["ecp5", "ice40", "series7", "ultrascale", "cyclone5"], CHOICE] | None = None
    dsp_blocks: Integer | None = Field(default=None, ge=0, le=100_000)
    dsp_columns: tuple[Annotated[Integer, Field(ge=1, le=1000)], ...] | None = Field(default=None, max_length=1000)
    coefficient_bits: Integer | None = Field(default=None, ge=2, le=MAX_COEFFICIENT_BITS)
    internal_bits: Integer | None = Field(default=None, ge=4, le=40)
    output_bits: Integer | None = Field(default=None, ge=4, le=32)
    multipliers: Annotated[Literal["shift_add", "dsp", "auto"], CHOICE] | None = None
    backpressure: bool = False
    reloadable: bool = False
    tunable: bool = False
    lane_ports: bool = False
    snapshot: Integer | None = Field(default=None, ge=16, le=MAX_SNAPSHOT)
    headroom_bits: Integer | None = Field(default=None, ge=0, le=12)
    carriers: tuple[Frequency, Frequency] | None = None
    packet: Integer | None = Field(default=None, ge=1, le=MAX_PACKET)

    @field_validator("dsp_columns", mode="before")
    @classmethod
    def _columns_are_listed(cls, columns: object) -> object:
        if columns is not None and not (isinstance(columns, list | tuple) and columns):
            raise ValueError("expected the number of DSP blocks in each column, such as [40, 40]")
        return columns

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        if self.is_retuned and self.multipliers == "shift_add":
            raise ValueError(
                'core.multipliers: "shift_add" builds the taps into adders, so they cannot be reloaded. Remove the '
                'key, or use "dsp"'
            )
        if self.clock and self.samples_per_clock:
            raise ValueError("core.clock: it chooses core.samples_per_clock. Keep one of the two keys")
        if self.word_clocks > MAX_CLOCKS_PER_WORD:
            raise ValueError(
                f"core.clocks_per_word: {self.word_clocks} is past the limit. The key is only the least spacing of "
                f"the input words, so set core.clocks_per_word = {MAX_CLOCKS_PER_WORD}"
            )
        if self.dsp_blocks is not None and not self.takes_dsp_blocks:
            raise ValueError(
                "core.dsp_blocks: this core multiplies by shifts and adds, which use no DSP blocks. Set "
                'core.multipliers = "auto"'
            )
        return self

    @property
    def is_retuned(self) -> bool:
        """Whether its taps change while it runs."""
        return self.reloadable or self.tunable

    @property
    def word_clocks(self) -> int:
        """The fewest clocks from one input word to the next."""
        return self.clocks_per_word or 1

    @property
    def multiplier_kind(self) -> str:
        """``multipliers``, or its default."""
        return self.multipliers or ("dsp" if self.is_retuned or self.word_clocks > 1 else "shift_add")

    @property
    def takes_dsp_blocks(self) -> bool:
        return self.multiplier_kind != "shift_add"

    @property
    def can_overrun(self) -> bool:
        """Whether a word can come too early, with no ``tready`` to hold it back."""
        return self.word_clocks > 1 and not self.backpressure

    @property
    def spare_tap_bits(self) -> int:
        """The room left above the largest tap, for those loaded later."""
        return int(self.reloadable and not self.carriers) if self.headroom_bits is None else self.headroom_bits


class Tables(Table):
    """A spec whose tables are each right, and have not yet been held against each other."""

    name: str = "core"
    adc: Adc
    band: Band
    filter: Filter = Filter()
    core: Core = Core()
    output: Output = Output()
    channel: tuple[Channel, ...] = ()
    reject: tuple[Reject, ...] = ()
    tracking: Tracking | None = None
    pins: PinTable | None = None

    @field_validator("band", mode="before")
    @classmethod
    def _one_band(cls, band: Any) -> Any:
        if isinstance(band, list):
            raise ValueError(
                "band: a core has one band, written [band]. Make it cover all that reaches the ADC, with a "
                "[[channel]] for each part that you want, or make a spec for each band with the others as [[reject]] "
                "ranges"
            )
        return band

    @field_validator("channel", mode="before")
    @classmethod
    def _few_channels(cls, channels: Any) -> Any:
        if isinstance(channels, list | tuple) and len(channels) > MAX_CHANNELS:
            raise ValueError(f"channel: {len(channels)} channels; the limit is {MAX_CHANNELS}. Make two cores of them")
        return [channels] if isinstance(channels, dict) else channels

    @field_validator("reject", mode="before")
    @classmethod
    def _few_ranges(cls, ranges: Any) -> Any:
        if isinstance(ranges, list | tuple) and len(ranges) > MAX_REJECTS:
            raise ValueError(f"reject: {len(ranges)} ranges; the limit is {MAX_REJECTS}. Join neighbouring ones")
        return [ranges] if isinstance(ranges, dict) else ranges

    @field_validator("tracking", mode="before")
    @classmethod
    def _range_in_periods(cls, table: Any, info: ValidationInfo) -> Any:
        if not isinstance(table, dict) or table.get("skew_range") is None:
            return table
        try:
            rate = info.data["adc"].sample_rate if "adc" in info.data else 1.0
            return table | {"skew_range": parse_skew(table["skew_range"], rate)}
        except ValueError as error:
            raise ValueError(f"tracking.skew_range: {error}") from None

    @field_validator("name")
    @classmethod
    def _name_is_legal(cls, name: str) -> str:
        if name != legal_name(name):
            raise ValueError(f'{name[:60]!r} cannot name a Verilog module. Try "{legal_name(name)}"')
        return name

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
