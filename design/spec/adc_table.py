"""The spec's ``[adc]`` table: the converter and its lanes."""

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
from .response import Response
from .units import format_time, parse_skew, parse_time

MAX_LANES = 64
MAX_SKEW = 1e6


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
    def skews_key(self) -> str:
        """The key that the skews were given in, for a message to name."""
        return "adc.cable_delays" if self.cable_delays else "adc.skews"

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
