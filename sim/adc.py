"""A model of the interleaved ADC."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bandweave.design import Spec
from bandweave.design.filters.tap_grid import Complexes, Floats, Integers

from .signals import Signal


@dataclass(frozen=True)
class AdcModel:
    """A model of an interleaved ADC, which turns a ``Signal`` into samples.

    With M lanes, sample n is taken by lane n mod M, at the time t = n + skew + jitter in sample periods. The input is x
    = Re{x_c(t)·exp(2πj·``carrier``·t)}, where x_c is the signal. The lane gives gain·x + offset + noise, which is then
    rounded and clipped to ``bits`` bits.

    ``carrier`` is the band's center in cycles a sample: its frequency divided by the sample rate of all lanes together.
    ``skews`` (in sample periods), ``gains`` (as ratios) and ``offsets`` (in codes) have one value for each lane.
    ``noise`` is the rms of white noise ahead of the quantizer, in codes. ``jitter`` is the rms error of the sampling
    instants, in sample periods.

    ``response`` is a function from an array of frequencies to each lane's complex gain at them, indexed [frequency,
    lane]. ``bandwidths`` gives each lane a one-pole low-pass filter with that 3 dB frequency. Both use frequencies at
    the ADC's input, not offsets from the carrier, in cycles a sample. ``harmonics`` are the amplitudes of the second,
    third and further harmonics of a full-scale tone, as ratios to the tone.

    Start with ``from_spec``, and use ``dataclasses.replace`` to make an ADC that differs from its spec.
    """

    carrier: float
    bits: int
    skews: Sequence[float]
    gains: Sequence[float]
    offsets: Sequence[float]
    noise: float = 0.0
    jitter: float = 0.0
    response: Callable[[Floats], Complexes] | None = None
    bandwidths: Sequence[float] | None = None
    harmonics: Sequence[float] = ()

    @classmethod
    def from_spec(cls, spec: Spec) -> "AdcModel":
        """The ADC that ``spec`` describes, with its bits, skews, gains, offsets and response, and the band's center.

        ``noise`` is set so that noise and quantization together give ``adc.snr_db``. It is 0 if the spec has no such
        key. The model has no jitter and no harmonics.
        """
        adc = spec.adc
        noise = math.sqrt(adc.noise_power - 1 / 12)
        table = adc.response
        response = (lambda frequencies: table.at(frequencies * adc.sample_rate)) if table else None
        return cls(spec.carrier, adc.bits, adc.skews, adc.lane_gains, adc.lane_offsets, noise, response=response)

    def _seen_by(self, lane: int, signal: Signal) -> Signal:
        if not self.response and self.bandwidths is None:
            return signal
        return signal.filtered(lambda offsets: self.lane_shapes(self.carrier + offsets)[:, lane])

    def lane_shapes(self, frequencies: Floats) -> Complexes:
        """Each lane's response and pole: [frequency, lane]."""
        shapes = self.response(frequencies) if self.response else np.ones((len(frequencies), len(self.skews)), complex)
        return (
            shapes if self.bandwidths is None else shapes / (1 + 1j * frequencies[:, None] / np.array(self.bandwidths))
        )

    def distorted(self, samples: Floats) -> Floats:
        """Chebyshev's polynomial n makes harmonic n of a full-scale tone, and no other."""
        if not len(self.harmonics):
            return samples
        scale, series = 1 << (self.bits - 1), np.polynomial.Chebyshev([0, 1, *self.harmonics])
        return scale * (series(np.clip(samples / scale, -1.5, 1.5)) - series(0))

    def quantized(self, samples: Floats) -> Integers:
        limit = 1 << (self.bits - 1)
        return np.clip(np.rint(samples), -limit, limit - 1).astype(np.int64)

    def analog(self, signal: Signal, count: int, *, seed: int = 0) -> Floats:
        """The first ``count`` samples of ``signal`` as floating-point codes, before they are rounded and clipped.

        The lanes are interleaved, starting with lane 0, and ``count`` is for all of them together. ``seed`` picks the
        noise and the jitter.
        """
        rng, lanes = np.random.default_rng(seed), len(self.skews)
        samples = self.noise * rng.standard_normal(count)
        for lane, (skew, gain, offset) in enumerate(zip(self.skews, self.gains, self.offsets, strict=True)):
            start, size = lane + skew, len(samples[lane::lanes])
            seen = self._seen_by(lane, signal)
            envelope = seen.sample(start, lanes, size)
            times = start + lanes * np.arange(size)
            if self.jitter:
                late = self.jitter * rng.standard_normal(size)
                # The envelope is slow enough for a straight line; the carrier is not.
                slope = (seen.sample(start + 1e-3, lanes, size) - seen.sample(start - 1e-3, lanes, size)) / 2e-3
                envelope, times = envelope + late * slope, times + late
            samples[lane::lanes] += (
                self.distorted(gain * np.real(envelope * np.exp(2j * np.pi * self.carrier * times))) + offset
            )
        return samples

    def capture(self, signal: Signal, count: int, *, seed: int = 0) -> Integers:
        """The first ``count`` samples of ``signal`` as signed integer codes: those of ``analog``, rounded and clipped.

        This is the input that ``exact_output`` and ``simulate_stream`` take. ``seed`` picks the noise and the jitter.
        """
        return self.quantized(self.analog(signal, count, seed=seed))
