"""Channels on one clock: a signal that reaches lane n late shows it an earlier instant, so d_n = -n - delay_n/T."""

from collections.abc import Sequence
from decimal import Decimal

from .units import format_time

# Either of these keys says when the lanes sample, so setting one removes the other.
REPLACES = {"adc.skews": "cable_delays", "adc.cable_delays": "skews"}


def skews_of(delays: Sequence[float], sample_rate: float) -> tuple[float, ...]:
    """Periods, from seconds. In decimal, so that round delays give round skews."""
    rate = Decimal(repr(sample_rate))
    return tuple(float(-lane - Decimal(repr(delay)) * rate) + 0.0 for lane, delay in enumerate(delays))


def delay_of(lane: int, skew: float, sample_rate: float) -> float:
    """Seconds, from periods."""
    return -(lane + float(skew)) / sample_rate


def written_delays(skews: Sequence[float], sample_rate: float) -> list[str | int]:
    """The value of ``adc.cable_delays`` that gives ``skews``, to 1e-9 of a period or better."""
    decimals = 10 + Decimal(repr(sample_rate)).adjusted()
    return [format_time(round(delay_of(lane, skew, sample_rate), decimals)) for lane, skew in enumerate(skews)]
