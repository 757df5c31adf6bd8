"""Complex baseband signals that can be evaluated exactly at any instants.

Time is in sample periods T, frequency in cycles a sample, and amplitude in ADC codes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy

from bandweave.design.filters.tap_grid import Complexes, Floats


class Signal(Protocol):
    """A complex baseband signal x_c(t) that can be evaluated exactly at any instant.

    It is the envelope of the ADC's input: ``AdcModel`` puts it on the carrier. Time is in the ADC's sample periods, and
    amplitude in ADC codes. Frequencies are offsets from the carrier, in cycles an ADC sample. ``Tones``,
    ``band_limited_noise`` and ``recording`` give such signals.
    """

    def sample(self, start: float, step: float, count: int) -> Complexes:
        """``count`` complex values of the signal, at the times ``start``, ``start + step`` and so on.

        Times are in the ADC's sample periods, and need not be whole. So ``sample(design.first_output_time, 2, count)``
        is what a baseband core at half the ADC's rate should give, before its gain.
        """

    def filtered(self, response: Callable[[Floats], Complexes]) -> "Signal":
        """This signal with each frequency scaled by ``response`` at it."""


@dataclass(frozen=True)
class Tones:
    """A ``Signal`` that is a sum of complex tones.

    ``frequencies`` are offsets from the carrier in cycles an ADC sample, that is, divided by the sample rate of all
    lanes together. They may be negative. ``amplitudes`` has each tone's peak amplitude at the ADC's input, in codes. A
    complex amplitude also sets the tone's phase at time 0.
    """

    frequencies: Sequence[float]
    amplitudes: Sequence[complex]

    def sample(self, start: float, step: float, count: int) -> Complexes:
        """``count`` complex values of the sum, from the time ``start`` on and ``step`` apart, in ADC sample periods."""
        times = start + step * np.arange(count)
        return np.exp(2j * np.pi * np.outer(times, self.frequencies)) @ np.asarray(self.amplitudes, dtype=complex)

    def filtered(self, response: Callable[[Floats], Complexes]) -> Signal:
        return Tones(self.frequencies, list(response(np.asarray(self.frequencies)) * self.amplitudes))


@dataclass(frozen=True)
class _FourierSeries:
    """Lines ``spacing`` apart, centred on zero."""

    lines: Complexes
    spacing: float

    def sample(self, start: float, step: float, count: int) -> Complexes:
        turns = self.spacing * start, self.spacing * (start + step * count)
        total = np.conj(scipy.signal.zoom_fft(np.conj(self.lines), turns, count, fs=1))
        return total * np.exp(-2j * np.pi * (len(self.lines) // 2) * self.spacing * (start + step * np.arange(count)))

    def filtered(self, response: Callable[[Floats], Complexes]) -> Signal:
        frequencies = np.fft.fftshift(np.fft.fftfreq(len(self.lines), 1 / (self.spacing * len(self.lines))))
        return _FourierSeries(self.lines * response(frequencies.astype(float)), self.spacing)


def band_limited_noise(width: float, rms: float, *, period: int, seed: int = 0) -> Signal:
    """A ``Signal`` of Gaussian noise with a flat spectrum from ``-width / 2`` to ``width / 2`` around the carrier.

    ``width`` is in cycles an ADC sample, as ``spec.bandwidth`` is. ``rms`` is that of the complex signal, in codes; the
    ADC's real input has 1/√2 of it. The noise repeats after ``period`` ADC samples, and ``seed`` picks it.
    """
    count = 2 * int(width * period / 2) + 1
    lines = np.random.default_rng(seed).standard_normal((count, 2)) @ np.array([1, 1j])
    return _FourierSeries(lines * rms / np.linalg.norm(lines), 1 / period)


def recording(samples: Complexes, *, rate: float, width: float) -> Signal:
    """A ``Signal`` that plays the complex baseband ``samples``, which are in ADC codes, in an endless loop.

    ``rate`` is the recording's sample rate divided by the ADC's. Everything further than ``width / 2`` from the carrier
    is removed, where ``width`` is in cycles an ADC sample, as ``spec.bandwidth`` is.
    """
    spacing = rate / len(samples)
    highest = min(int(width / 2 / spacing), (len(samples) - 1) // 2)
    spectrum = np.fft.fft(samples) / len(samples)
    return _FourierSeries(spectrum[np.arange(-highest, highest + 1)], spacing)
