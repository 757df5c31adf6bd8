"""A spec whose keys combine."""

from typing import Self

from pydantic import model_validator

from .conflicts import conflicts
from .quantities import Quantities


class Spec(Quantities):
    """A checked, immutable description of the ADC, the band and the wanted core, from ``load_spec`` or ``parse_spec``.

    Its attributes mirror the spec file's tables and keys, as in ``spec.adc.sample_rate`` and ``spec.band.center``.
    Frequencies are in Hz, skews in sample periods, and cable delays in seconds. A key that was left out has its
    default, or is ``None`` if it has no fixed default.

    ``carrier`` and ``bandwidth`` are the band's center and width divided by the ADC's sample rate. That is in cycles a
    sample, the unit that ``bandweave.sim`` uses.
    """

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        if conflict := next(conflicts(self), None):
            raise ValueError(conflict)
        return self
