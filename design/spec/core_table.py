"""The spec's ``[core]`` table: how the hardware is built."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    field_validator,
    model_validator,
)

from .fields import CHOICE, Frequency, Integer, Table

MAX_SAMPLES_PER_CLOCK = 256
MAX_CLOCKS_PER_WORD = 256
MAX_COEFFICIENT_BITS = 32
MAX_SNAPSHOT = 1 << 18
# An AXI DMA's longest transfer is 2^26 bytes.
MAX_PACKET = 1 << 26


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
