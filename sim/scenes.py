"""The signals that a tracker has to work on, for any spec."""

import math
from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from functools import partial

import numpy as np
import scipy

from bandweave.design import InputError, Spec
from bandweave.design.filters.tap_grid import Floats

from .scene import Scene

Maker = Callable[[Spec, np.random.Generator], Scene]


def _flat(spec: Spec, snr_db: float = 60) -> Scene:
    """The band filled, 12 dB under a full-scale tone."""
    rms = spec.adc.full_scale / 4 / math.sqrt(2)
    return Scene(np.ones_like, spec.band_edges, rms, noise=math.sqrt(max(rms**2 * 10 ** (-snr_db / 10) - 1 / 12, 0)))


def _beside(spec: Spec, shape: Callable[[Floats], Floats]) -> Scene:
    """Reaching as far as the ADC's input does. Uniform lanes cannot tell one zone from the next, so for those it ends
    with the band's own zone."""
    (low, high), zone = spec.band_edges, math.floor(2 * spec.carrier) / 2
    span = (zone, zone + 0.5) if spec.output.is_real else (max(low - 0.4, 0), high + 0.45)
    return replace(_flat(spec), shape=shape, span=span)


def _floor(spec: Spec, down_db: float) -> Scene:
    return _beside(spec, lambda at: np.where(np.abs(at - spec.carrier) <= spec.bandwidth / 2, 1, 10 ** (-down_db / 20)))


def _analog_filter(spec: Spec, stop_db: float) -> Callable[[Floats], Floats]:
    """Elliptic, of order 7 with 0.5 dB of ripple, and with the band as its pass band."""
    zeros_and_poles = scipy.signal.ellip(7, 0.5, stop_db, 1, analog=True, output="zpk")
    middle, reach = (spec.carrier, spec.bandwidth / 2) if spec.band_edges[0] else (0, spec.bandwidth)
    return lambda at: np.abs(scipy.signal.freqs_zpk(*zeros_and_poles, (at - middle) / reach)[1])


def _somewhere(spec: Spec, rng: np.random.Generator, count: int) -> Floats:
    return spec.carrier + spec.bandwidth * rng.uniform(-0.48, 0.48, count)


def _carriers(spec: Spec, rng: np.random.Generator) -> Scene:
    centers, sizes = _somewhere(spec, rng, 3), 10 ** (np.array([0, -30, -50]) / 20)
    reach = max(spec.bandwidth / 200, 5e-5)
    return replace(_flat(spec), shape=lambda at: (np.abs(at[:, None] - centers) <= reach) @ sizes)


def _tone(spec: Spec, rng: np.random.Generator) -> Scene:
    return Scene(tones=((float(_somewhere(spec, rng, 1)[0]), 0.85 * spec.adc.full_scale),), noise=0.3)


def _square(spec: Spec, rng: np.random.Generator) -> Scene:
    """Its harmonics as far as the band reaches: from DC, or else as sidebands of the carrier."""
    middle, reach = (spec.carrier, spec.bandwidth / 2) if spec.band_edges[0] else (0, spec.bandwidth)
    first, size = reach / rng.uniform(11, 31), 0.6 * spec.adc.full_scale * 4 / math.pi
    harmonics, sides = range(1, int(reach / first) + 1, 2), (1, -1) if middle else (1,)
    lines = (
        (middle + side * order * first, size / len(sides) / order / 1j * side) for order in harmonics for side in sides
    )
    return Scene(tones=tuple(lines), noise=0.3)


def _clock_multiple(spec: Spec) -> float:
    """The multiple of half the lane rate that is nearest the band's middle. What lies around it meets its mirror."""
    return max(round(2 * spec.adc.lanes * spec.carrier), 1) / (2 * spec.adc.lanes)


def _bpsk(stop_db: float, spec: Spec, rng: np.random.Generator) -> Scene:
    carrier, passed = _clock_multiple(spec), _analog_filter(spec, stop_db)
    return replace(_beside(spec, lambda at: passed(at) * np.sinc(2 * (at - carrier))), keyed=(carrier, 2))


def _mirrored_tone(spec: Spec, rng: np.random.Generator) -> Scene:
    (frequency, size), *_ = (scene := _tone(spec, rng)).tones
    return replace(scene, tones=((frequency, size), (abs(2 * _clock_multiple(spec) - frequency), size / 300)))


_MAKERS: dict[str, tuple[str, Maker]] = {
    "flat": ("Noise that fills the band, at 60 dB SNR", lambda spec, rng: _flat(spec)),
    "noisy": ("Noise that fills the band, at 45 dB SNR", lambda spec, rng: _flat(spec, 45)),
    "weak": (
        "Noise that fills the band at -30 dBFS, with half a code rms of ADC noise",
        lambda spec, rng: replace(_flat(spec), rms=spec.adc.full_scale * 10**-1.5 / math.sqrt(2), noise=0.5),
    ),
    "bursts": (
        "Bursts of noise that fills the band, on for 5 % of the time",
        lambda spec, rng: replace(_flat(spec), bursts=(5000, 100_000)),
    ),
    "carriers": ("Three narrow carriers anywhere in the band, at 0, -30 and -50 dB", _carriers),
    "floor_50": (
        "Noise that fills the band, with a floor outside the band that is 50 dB down",
        lambda spec, rng: _floor(spec, 50),
    ),
    "floor_40": (
        "Noise that fills the band, with a floor outside the band that is 40 dB down",
        lambda spec, rng: _floor(spec, 40),
    ),
    "elliptic": (
        "Noise through an elliptic filter with a 50 dB stop band",
        lambda spec, rng: _beside(spec, _analog_filter(spec, 50)),
    ),
    "jitter": (
        "Noise that fills the band, with 0.3 ps of jitter",
        lambda spec, rng: replace(_flat(spec), jitter=0.3e-12 * spec.adc.sample_rate),
    ),
    "tone": ("One tone anywhere in the band", _tone),
    "square": ("A square wave, or for a band away from DC, a carrier modulated by a square wave", _square),
    **{
        f"bpsk_{stop_db}": (
            f"Wide BPSK centered so that it is its own image, through an elliptic filter with a {stop_db} dB stop band",
            partial(_bpsk, stop_db),
        )
        for stop_db in (40, 50, 60)
    },
    "clock_spur": (
        "Noise that fills the band, with a spur 20 dB down that is locked to the clock",
        lambda spec, rng: replace(_flat(spec), tones=((_clock_multiple(spec), spec.adc.full_scale / 40),)),
    ),
    "undecidable": ("One tone, with a spur 50 dB down that lies exactly on the tone's image", _mirrored_tone),
}
#: A dictionary from each name that ``make_scene`` takes to a one-line description of that signal.
SCENES = {name: description for name, (description, _) in _MAKERS.items()}


def make_scene(name: str, spec: Spec, *, seed: int = 0) -> Scene:
    """The ``Scene`` called ``name``, placed in the band of ``spec`` and scaled to its ADC.

    ``name`` is a key of ``SCENES``; any other raises ``InputError``. ``seed`` picks the noise, and the frequencies of
    any tones or carriers.
    """
    if name not in _MAKERS:
        near = "".join(f" Did you mean {one}?" for one in get_close_matches(name, SCENES, 1))
        raise InputError(f"--scene: there is no {name[:40]!r}.{near} Choose from {', '.join(SCENES)}.")
    return replace(_MAKERS[name][1](spec, np.random.default_rng(seed)), seed=seed)
