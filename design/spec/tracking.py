"""The spec's ``[tracking]`` table: how far the lanes may drift, and who follows them."""

from typing import Self

from pydantic import Field, model_validator

from .fields import Number, Table

MAX_TRACKED_LANES = 16


class Tracking(Table):
    """``skew_range`` is in periods."""

    skew_range: Number | None = Field(default=None, gt=0)
    gain_range: Number = Field(default=0.01, ge=1e-5, le=0.2)
    automatic: bool = True
    offsets: bool = False
    host: bool = False

    @model_validator(mode="after")
    def _someone_sets_the_trims(self) -> Self:
        if not self.automatic and not self.host:
            raise ValueError(
                "tracking.automatic: with no tracker, nothing could set the trims. Set tracking.host = true"
                + (" and remove tracking.offsets" if self.offsets else "")
            )
        if self.offsets and not self.automatic:
            raise ValueError(
                "tracking.offsets: only the automatic tracker can follow offsets, and it is turned off. Remove "
                "tracking.offsets, or set tracking.automatic = true"
            )
        return self
