"""Decides which of the spec's values a blind fit replaces, and what the user must be told.

A value changes only if the capture contradicts the spec as a whole, and that value by ``DEVIATIONS``. It also warns if
gain and skew do not explain the capture, or if suspect offsets cannot be measured well enough.
"""

import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from bandweave.design import InputError, Spec
from bandweave.design.filters.alias_bins import bin_choices
from bandweave.design.filters.linear_algebra import solve
from bandweave.design.filters.tap_grid import Floats
from bandweave.design.spec.units import format_frequency

from ..calibration import LaneEstimates, corrected, record_of_band
from ..tones import as_lanes, clipped_samples, clipping_warning
from .correlation import LEAST_BLOCKS, Spectra, correlate
from .fit import LaneFit, fit_lanes
from .image import DEVIATIONS, image_bound_db
from .mixing import gains_and_skews
from .offsets import OffsetFit, fit_offsets
from .spectra import lane_spectrum, spare_pieces

LEAST_SAMPLES_A_LANE = 1024
# New values that may leave a spur above this are a warning.
_GOOD_DB = -80.0
# Old values that the capture agrees with are a warning only if it could have missed an image this high.
_WEAK_CHECK_DB = -60.0
# It refuses when a lane's gain or phase would be less sure than this, which alone leaves an image near -55 dB.
_WORST_UNCERTAINTY = 3e-3
_LEAST_EMPTINESS = 100
_FALSE_CHANGE = 1e-4
_MOST_LEFT_OUT = 0.5
_WORST_MISFIT = 5.0
# The second estimator is taken only for a clear gain: 6 dB.
_SURER = 4


@dataclass(frozen=True)
class BlindEstimates(LaneEstimates):
    """``image_db`` is the highest image that these gains and skews may leave, at three standard deviations."""

    notes: tuple[str, ...] = ()
    image_db: float = 0.0


def calibrate_blind(spec: Spec, captures: Sequence[tuple[str, Floats]]) -> BlindEstimates:
    lanes, names = spec.adc.lanes, ", ".join(name for name, _ in captures)
    if lanes == 1:
        raise InputError("--blind: it compares lanes with each other, so it needs two or more lanes in adc.skews.")
    spectra = [lane_spectrum(spec, as_lanes(name, codes, lanes, LEAST_SAMPLES_A_LANE)) for name, codes in captures]
    power = float(np.mean([np.mean(np.abs(spectrum.bins) ** 2) for spectrum in spectra]))
    pieces = [spare for spectrum in spectra if (spare := spare_pieces(spec, spectrum))]
    if not pieces:
        raise InputError(
            f"{names}: --blind cannot measure the lanes. It needs a frequency that has an alias outside the band, and "
            "either this band has none or the capture is too short to resolve one. Calibrate from a tone, or move or "
            "narrow the band."
        )
    fit = fit_lanes(spec, pieces, least_noise=max(1e-12 * power, 1e-30))
    fit, cautions = _with_correlation(spec, captures, fit, names)
    clipping = [
        text for name, codes in captures for text in clipping_warning(name, clipped_samples(codes, spec.adc.full_scale))
    ]
    _check_determined(names, fit, power, is_clipped=bool(clipping))

    errors = _proven_errors(fit)
    doubt = fit.errors - errors
    log_gains, skews = gains_and_skews(spec, errors)
    gain_spread, skew_spread = gains_and_skews(spec, np.sqrt(np.diag(fit.covariance) + doubt**2))
    offsets = fit_offsets(spec, spectra, fit)
    found = corrected(spec, (skews, skew_spread), (log_gains, gain_spread), offsets.estimate)
    image_db, changed = image_bound_db(spec, errors, doubt, fit.covariance), bool(errors.any())

    warnings = [
        *clipping,
        *(f"{names}: {text}" for text in (*_lane_warnings(fit, image_db, changed), *cautions)),
        *(f"{names}: {text}" for text in _offset_warnings(spec, offsets, power, changed)),
    ]
    notes = _notes(spec, fit, errors, offsets, image_db)
    lanes_found = found.skews, found.gains, found.offsets, found.response
    return BlindEstimates(*lanes_found, tuple(warnings), notes, image_db, calibration=record_of_band(spec, found))


def _with_correlation(
    spec: Spec, captures: Sequence[tuple[str, Floats]], fit: LaneFit, names: str
) -> tuple[LaneFit, list[str]]:
    """The tracker's estimator, where it knows the lanes better than ``fit``. It needs an alias only to be quiet,
    so a few carriers serve it. Also gives what to warn of."""
    bins = max(bin_choices(spec)[:2], key=lambda one: one.information, default=None)
    if not (bins and len(bins.places)):
        return fit, []
    spectra = functools.reduce(operator.add, (Spectra.of(bins, codes) for _, codes in captures))
    if spectra.blocks < LEAST_BLOCKS:
        return fit, []
    found = correlate(bins, spectra, np.zeros(len(fit.errors)))
    if found.mirrored and fit.left_out + fit.misfit / _WORST_MISFIT > _MOST_LEFT_OUT:
        raise InputError(
            f"{names}: the signal does not determine the lanes. It is correlated with its own aliases, which looks "
            "like a mismatch. A tone outside the band does that, and so does BPSK or AM on a Nyquist zone boundary. "
            "Capture another signal, or calibrate from a tone."
        )
    if found.mirrored or _SURER * np.trace(found.covariance) > np.trace(fit.covariance):
        return fit, []
    narrow = (
        "the lanes were measured at one frequency only. A spur that lies on that signal's image would be taken for a "
        "mismatch, and the mismatch may be different elsewhere in the band. To check, capture a second signal at "
        "another frequency."
    )
    # The other fit's misfit still speaks of the lanes, if it had a signal to speak from.
    misfit = max(found.misfit, fit.misfit if np.max(np.diag(fit.covariance)) < _WORST_UNCERTAINTY**2 else 1)
    return replace(fit, errors=found.errors, covariance=found.covariance, misfit=misfit), [
        narrow
    ] if found.is_narrow else []


def _check_determined(names: str, fit: LaneFit, power: float, *, is_clipped: bool) -> None:
    is_crowded = not fit.noise * _LEAST_EMPTINESS < power
    is_unsure = np.max(np.diag(fit.covariance)) > _WORST_UNCERTAINTY**2 or np.max(np.abs(fit.errors)) > 1
    if is_clipped and (is_crowded or is_unsure):
        raise InputError(f"{names}: the ADC clipped, so --blind cannot measure the lanes. Capture at a lower level.")
    if is_crowded:
        raise InputError(
            f"{names}: the spectrum beside the band is not empty, or the band holds no signal, so --blind cannot "
            "measure the lanes. Check band.center and band.width, or calibrate from a tone."
        )
    if is_unsure:
        raise InputError(
            f"{names}: the signal does not determine the lanes. --blind needs frequencies at which the signal is much "
            "stronger than at one of their aliases, and adc.skews close to the true skews. Capture a wider or longer "
            "signal, or calibrate from a tone."
        )


def _proven_errors(fit: LaneFit) -> Floats:
    """Zero wherever the spec's value is not shown to be wrong. The others are refitted each time that one is held."""
    errors, covariance = fit.errors.copy(), fit.covariance
    if errors @ solve(covariance, errors) < scipy.special.chdtri(len(errors), _FALSE_CHANGE):
        return np.zeros_like(errors)
    free = np.ones(len(errors), dtype=bool)
    while free.any():
        scores = np.abs(errors[free]) / np.sqrt(np.diag(covariance)[free])
        if scores.min() > DEVIATIONS:
            break
        weakest = np.flatnonzero(free)[scores.argmin()]
        pull = covariance[weakest] / covariance[weakest, weakest]
        errors, covariance = errors - pull * errors[weakest], covariance - np.outer(pull, covariance[weakest])
        free[weakest] = False
    return np.where(free, errors, 0.0)


def _lane_warnings(fit: LaneFit, image_db: float, changed: bool) -> list[str]:
    warnings = []
    if fit.left_out > _MOST_LEFT_OUT or fit.misfit > _WORST_MISFIT:
        warnings.append(
            "one gain and one skew for each lane do not explain the capture, so the image may be higher than stated. "
            "Filter out what lies beside the band, or measure adc.response from tones."
        )
    if image_db > (_GOOD_DB if changed else _WEAK_CHECK_DB):
        warnings.append(
            f"the {'new' if changed else 'kept'} gains and skews may leave an image as high as {image_db:.0f} dB. To "
            "lower it, capture a longer or stronger signal that fills the band, or calibrate from a tone."
        )
    return warnings


def _offset_warnings(spec: Spec, offsets: OffsetFit, power: float, lanes_changed: bool) -> list[str]:
    good, warnings = np.sqrt(power) * 10 ** (_GOOD_DB / 20), []
    # Offsets that agree with the capture are trusted as long as the rest of the spec has proved right.
    unsure = offsets.bound > good and (offsets.line or lanes_changed or offsets.move > 0)
    if unsure and offsets.hidden_by:
        cause = "a carrier" if offsets.line else "the signal"
        warnings.append(
            f"the offsets could not be measured, as they cannot be told from {cause} at {_listed(spec, offsets)}. The "
            f"offsets that were kept may be off by {offsets.bound:.3g} codes rms. Calibrate from a tone to measure "
            "them."
        )
    elif unsure:
        warnings.append(
            f"the offsets could be measured only to {offsets.bound:.3g} codes rms. "
            "Capture more, or calibrate from a tone."
        )
    # A spec that gives no offsets, and whose lanes were off, is a first calibration: it has nothing to lose.
    if offsets.move > good and (spec.adc.offsets or not lanes_changed):
        warnings.append(
            f"the offsets changed by {offsets.move:.3g} codes rms. A carrier outside the band at a multiple of "
            f"{format_frequency(spec.adc.sample_rate / spec.adc.lanes)} looks the same: "
            "if there is one, keep the old adc.offsets."
        )
    return warnings


def _listed(spec: Spec, offsets: OffsetFit) -> str:
    return " and ".join(format_frequency(frequency * spec.adc.sample_rate) for frequency in offsets.hidden_by)


def _notes(spec: Spec, fit: LaneFit, errors: Floats, offsets: OffsetFit, image_db: float) -> tuple[str, ...]:
    kept = [
        f"the {kind} of lane{'s' if len(lanes) > 1 else ''} {', '.join(map(str, lanes))}"
        for kind, values in zip(("gain", "skew"), errors.reshape(2, -1), strict=True)
        if len(lanes := np.flatnonzero(values == 0) + 1)
    ] + (["the offsets"] if offsets.move == 0 else [])
    notes = [f"Kept unchanged, as the capture does not show them to be wrong: {'; '.join(kept)}."] if kept else []
    if offsets.hidden_by:
        notes.append(f"Signal at {_listed(spec, offsets)} hides offset errors of up to {offsets.bound:.3g} codes rms.")
    if fit.left_out >= 0.001:
        notes.append(
            f"Left out {fit.left_out:.1%} of the usable frequencies, since they hold something besides the band's "
            "signal."
        )
    return (*notes, f"The uncertainty of the gains and skews could leave an image of up to {image_db:.0f} dB.")
