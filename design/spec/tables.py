"""The spec's tables: an ADC, a band, and what is asked of the filter and the core."""

from typing import Annotated, Any, Literal

from pydantic import (
    Field,
    ValidationInfo,
    field_validator,
)

from .adc_table import Adc
from .core_table import Core
from .fields import CHOICE, Frequency, Integer, Number, Table
from .module_names import legal_name
from .outputs import MAX_CHANNELS, MAX_REJECTS, Channel, Output, Reject
from .pins import PinTable
from .tracking import Tracking
from .units import parse_skew

MAX_ORDER = 4096


class Band(Table):
    center: Frequency
    width: Frequency


class Filter(Table):
    method: Annotated[Literal["least_squares", "minimax", "wiener", "window"], CHOICE] | None = None
    order: Integer | None = Field(default=None, ge=1, le=MAX_ORDER)
    peak_error_db: Number | None = Field(default=None, ge=-300, lt=0)
    taps: Annotated[Literal["searched", "rounded"], CHOICE] | None = None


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
