"""An ADC's input that never repeats, of any length. Frequencies are in cycles a sample, and sizes in codes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from bandweave.design.filters.tap_grid import Complexes, Floats, Integers

from .adc import AdcModel

# Noise is made in pieces of this many samples a lane, each new, which fade into each other.
_PIECE = 1 << 15
_RAMP = 400


@dataclass(frozen=True)
class Scene:
    """A test signal at the ADC's input that never repeats, for long runs of a tracking core.

    ``make_scene`` gives ready-made ones, and ``codes`` samples one. Frequencies are those at the ADC's input, not
    offsets from the carrier, in cycles a sample: divided by the sample rate of all lanes together. Amplitudes are in
    ADC codes.

    The signal is Gaussian noise plus tones. The noise has the level ``rms``, and lies between the two frequencies of
    ``span``. ``shape`` is a function from an array of frequencies to the noise's relative amplitude at each; without it
    there is no such noise. ``tones`` are pairs of a frequency and a peak amplitude, which may be complex to set the
    phase.

    ``keyed`` is a pair of a carrier frequency and a number of samples for each symbol. Random BPSK symbols then take
    the place of the noise, and are filtered by ``shape``. ``bursts`` is a pair of a length and a period, in samples.
    The whole signal is then on for that length once in each period, at a random time.

    ``noise`` (rms, in codes) and ``jitter`` (rms, in sample periods) are the ADC's own during this scene, unless the
    ``AdcModel`` has more. ``seed`` picks everything that is random.
    """

    shape: Callable[[Floats], Floats] | None = None
    span: tuple[float, float] = (0.0, 0.0)
    rms: float = 0.0
    tones: tuple[tuple[float, complex], ...] = ()
    keyed: tuple[float, int] | None = None
    bursts: tuple[int, int] | None = None
    noise: float = 0.0
    jitter: float = 0.0
    seed: int = 0

    def spectrum(self, lanes: int) -> tuple[Floats, Floats]:
        """Frequencies, and the power at each."""
        places, sizes = self._lines(lanes)
        frequencies = [*(places / (_PIECE * lanes)), *(frequency for frequency, _ in self.tones)]
        return np.array(frequencies), np.array([*sizes**2, *(abs(size) ** 2 / 2 for _, size in self.tones)])

    def codes(self, adc: AdcModel, count: int, *, start: int = 0, ending_as: AdcModel | None = None) -> Integers:
        """The scene as ``adc`` samples it: ``count`` signed integer codes, with the lanes interleaved.

        ``start`` is the number of the first sample, where sample 0 is lane 0's. Calls for stretches that follow each
        other join exactly, so a long run can be made in pieces.

        With ``ending_as``, the lanes drift: over these samples their skews, gains and responses move evenly from those
        of ``adc`` to those of ``ending_as``. The offsets stay those of ``adc``, and such stretches do not join exactly.
        """
        adc = replace(adc, noise=max(adc.noise, self.noise), jitter=max(adc.jitter, self.jitter))
        sampler = _Sampler(self, adc, ending_as or adc)
        hop, codes = sampler.hop, np.empty(count, dtype=np.int64)
        first = start // hop
        fading = sampler.piece(first, 0.0)[..., hop:]
        for number in range(first, -(-(start + count) // hop)):
            moved = min(max((number * hop + hop - start) / count, 0), 1)
            piece = sampler.piece(number + 1, moved)
            values, fading = piece[..., :hop] + fading + sampler.tones(number, moved), piece[..., hop:]
            low, high = max(number * hop, start), min(number * hop + hop, start + count)
            codes[low - start : high - start] = sampler.converted(number, values)[
                low - number * hop : high - number * hop
            ]
        return codes

    def _lines(self, lanes: int) -> tuple[Integers, Floats]:
        length = _PIECE * lanes
        places = np.arange(max(math.ceil(self.span[0] * length), 1), math.floor(self.span[1] * length) + 1)
        if not (self.shape and len(places)):
            return places[:0], np.zeros(0)
        sizes = np.asarray(self.shape(places / length), dtype=float)
        return places, self.rms * sizes / max(float(np.linalg.norm(sizes)), 1e-30)


class _Sampler:
    """Values are [signal or, with jitter, its slope; sample]."""

    def __init__(self, scene: Scene, adc: AdcModel, ending_as: AdcModel) -> None:
        self._scene, self._adc, self._lanes, self._ends = scene, adc, len(adc.skews), (adc, ending_as)
        self.hop = _PIECE * self._lanes // 2
        self._places, self._sizes = scene._lines(self._lanes)
        self._line_gains = self._gains(self._places / (2 * self.hop))
        self._frequencies = np.array([frequency for frequency, _ in scene.tones])
        self._tone_gains = self._gains(self._frequencies)
        self._times = np.arange(2 * self.hop) + np.resize(adc.skews, 2 * self.hop)
        self._fade = np.sin(np.pi / 2 * np.sin(np.pi * np.clip(self._times / (2 * self.hop), 0, 1)) ** 2)

    def piece(self, number: int, moved: float) -> Floats:
        """It is at its loudest at sample ``number``·``hop``."""
        if not len(self._places):
            return np.zeros((len(self._line_gains[0]), 2 * self.hop))
        rng = np.random.default_rng([self._scene.seed, number, 0])
        if keyed := self._scene.keyed:
            symbols = np.zeros(2 * self.hop)
            symbols[:: keyed[1]] = rng.choice([-1.0, 1.0], len(symbols[:: keyed[1]]))
            spectrum = scipy.fft.fft(symbols) * math.sqrt(keyed[1] / self.hop)
            lines = spectrum[(self._places - round(keyed[0] * 2 * self.hop)) % len(symbols)] * np.exp(0.7j)
        else:
            lines = rng.standard_normal(2 * len(self._places), dtype=np.float32).view(np.complex64)
        seen = _between(self._line_gains, moved) * (lines * self._sizes).astype(np.complex64)
        folded, done = np.zeros((*seen.shape[:2], _PIECE), np.complex64), 0
        while done < len(self._places):
            at = int(self._places[done]) % _PIECE
            part = seen[..., done : done + _PIECE - at]
            folded[..., at : at + part.shape[-1]] += part
            done += part.shape[-1]
        return _in_time_order(scipy.fft.ifft(folded, norm="forward").real) * self._fade

    def tones(self, number: int, moved: float) -> Floats | float:
        if not self._scene.tones:
            return 0.0
        turned = [
            size * np.exp(2j * np.pi * (frequency * number * self.hop % 1)) for frequency, size in self._scene.tones
        ]
        return _in_time_order((_between(self._tone_gains, moved) * np.array(turned) @ self._waves).real)

    def converted(self, number: int, values: Floats) -> Integers:
        adc, rng = self._adc, np.random.default_rng([self._scene.seed, number, 1])
        signal = values[0] + adc.jitter * rng.standard_normal(self.hop) * values[1] if adc.jitter else values[0]
        if self._scene.bursts:
            signal = signal * self._envelope(number * self.hop + self._times[: self.hop], *self._scene.bursts)
        noise = adc.noise * rng.standard_normal(self.hop, dtype=np.float32)
        return adc.quantized(adc.distorted(signal) + noise + np.tile(adc.offsets, self.hop // self._lanes))

    def _envelope(self, times: Floats, length: int, period: int) -> Floats:
        envelope = np.zeros(len(times))
        for number in range(max(int(times[0] // period), 0), int(times[-1] // period) + 1):
            start = number * period + np.random.default_rng([self._scene.seed, number, 2]).uniform(0, period - length)
            if times[0] < start + length and start < times[-1]:
                inside = np.minimum(times - start, start + length - times)
                envelope += np.sin(np.pi / 2 * np.clip(inside / _RAMP, 0, 1)) ** 2
        return envelope

    @cached_property
    def _waves(self) -> Complexes:
        return np.exp(2j * np.pi * np.outer(self._frequencies, np.arange(0, self.hop, self._lanes)))

    def _gains(self, frequencies: Floats) -> list[Complexes]:
        """At the start, and at the end if that differs: [signal or slope, lane, frequency]."""
        found: list[NDArray] = []
        for adc in self._ends[: 1 if self._ends[0] is self._ends[1] else 2]:
            turns = np.outer(frequencies, np.arange(self._lanes) + np.array(adc.skews))
            gains = (np.array(adc.gains) * adc.lane_shapes(frequencies) * np.exp(2j * np.pi * turns)).T
            found.append(
                np.array([gains, 2j * np.pi * frequencies * gains][: 2 if self._adc.jitter else 1], np.complex64)
            )
        return found


def _between(ends: list[Complexes], moved: float) -> Complexes:
    return ends[0] + moved * (ends[1] - ends[0]) if ends[1:] else ends[0]


def _in_time_order(values: Floats) -> Floats:
    return values.swapaxes(1, 2).reshape(len(values), -1)
