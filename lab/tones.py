"""What one capture of a tone says about each lane."""

import math
from dataclasses import dataclass

import numpy as np

from bandweave.design import InputError, Spec
from bandweave.design.filters.tap_grid import Complexes, Floats
from bandweave.design.spec.units import format_frequency

from .readings import Readings, possible_readings
from .sine_fit import RESOLUTION_BINS, SineFit, fit_sine, folded, strongest_frequency
from .steadiness import check_steady

LEAST_SAMPLES_A_LANE = 32
_LEAST_TONE_SHARE = 0.5


@dataclass(frozen=True)
class ToneMeasurement:
    """``errors`` is each lane's complex gain over what the spec predicts, relative to lane 0, as a logarithm.
    ``spread`` is the standard deviation of each lane's own part of that, in size and in phase alike.
    ``lane_frequency`` and ``amplitudes`` are as in ``SineFit``: what the lanes saw, whichever reading is true."""

    frequency: float
    errors: Complexes
    spread: Floats
    offsets: Floats
    offset_spread: Floats
    warnings: tuple[str, ...]
    name: str
    readings: Readings
    lane_frequency: float
    amplitudes: Complexes


def as_lanes(name: str, codes: Floats, lanes: int, least: int) -> Floats:
    """[sample, lane]"""
    if len(codes) < least * lanes:
        raise InputError(f"{name}: {len(codes)} samples are too few. Capture at least {least * lanes}.")
    return codes[: len(codes) // lanes * lanes].reshape(-1, lanes)


def clipped_samples(lanes: Floats, full_scale: int) -> np.ndarray:
    """Samples at the ADC's rails."""
    return (lanes == -full_scale) | (lanes == full_scale - 1)


def clipping_warning(name: str, clipped: np.ndarray) -> list[str]:
    share = float(np.mean(clipped))
    return (
        [f"{name}: {share:.1%} of the samples are clipped. Lower the signal and capture again."] if share > 5e-4 else []
    )


def measure_tone(name: str, codes: Floats, spec: Spec, hertz: float | None = None) -> ToneMeasurement:
    """The tone as this capture alone suggests it. ``settle_readings`` weighs it with the others."""
    adc = spec.adc
    lanes = as_lanes(name, codes, adc.lanes, LEAST_SAMPLES_A_LANE)
    given = None if hertz is None else hertz / adc.sample_rate
    apparent = strongest_frequency(lanes, None if given is None else folded(given * adc.lanes))
    clipped = clipped_samples(lanes, adc.full_scale)
    fit = fit_sine(lanes, ~clipped, apparent)
    # First, because a tone with a break in it can look like no tone at all.
    unsteady = check_steady(name, fit, spec)
    _check_tone(name, fit, spec, hertz)
    readings = possible_readings(fit, spec, given)

    warnings = clipping_warning(name, clipped) + unsteady
    if fit.hidden:
        warnings.append(
            f"{name}: harmonic {fit.hidden[0]} aliases onto the tone and may bias the result. Move the tone."
        )
    # Noise that rounding makes is never less than this, however well the model fits.
    noise = np.maximum(fit.noise, 1e-9 * np.abs(fit.amplitudes))
    return ToneMeasurement(
        frequency=float(readings.frequencies[0]),
        errors=readings.errors[0],
        spread=noise * math.sqrt(2 / fit.samples) / np.abs(fit.amplitudes),
        offsets=fit.offsets,
        offset_spread=noise / math.sqrt(fit.samples),
        warnings=tuple(warnings),
        name=name,
        readings=readings,
        lane_frequency=fit.frequency,
        amplitudes=fit.amplitudes,
    )


def _check_tone(name: str, fit: SineFit, spec: Spec, hertz: float | None) -> None:
    where = f" near {format_frequency(hertz)}" if hertz else ""
    step = format_frequency(spec.adc.sample_rate / 2 / spec.adc.lanes)
    if min(abs(fit.frequency), abs(0.5 - fit.frequency)) * fit.samples < RESOLUTION_BINS:
        raise InputError(
            f"{name}: no tone{where}, or one too near a multiple of {step}, where the lanes cannot measure it. "
            "Capture another tone."
        )
    if np.max(fit.share) < _LEAST_TONE_SHARE:
        raise InputError(
            f"{name}: no tone{where}: the strongest frequency holds only {np.max(fit.share):.0%} of the power. "
            "Capture one tone, or use --blind."
        )
    sizes = np.abs(fit.amplitudes)
    if weak := np.flatnonzero((fit.share < _LEAST_TONE_SHARE / 2) | (sizes < 0.15 * sizes.max())).tolist():
        raise InputError(f"{name}: no tone on lane {weak[0]}. Check that lane, and --columns.")
