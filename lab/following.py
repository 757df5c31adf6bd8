"""Following the lanes' drift through a capture, and trimming it in floating point."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import scipy
from numpy.typing import NDArray

from bandweave.design import Design
from bandweave.design.filters.alias_bins import FOLDS
from bandweave.design.filters.linear_algebra import inv, solve
from bandweave.design.filters.tap_grid import Floats
from bandweave.design.search.tracker.planning import dc_gains, image_forms, tracker_bins
from bandweave.design.spec.units import power_db
from bandweave.design.stages.tracker import HOLDS
from bandweave.design.stages.trim import SideFilter

from .blind.correlation import LEAST_BLOCKS, Correlated, Spectra, correlate
from .blind.mixing import gains_and_skews

# Samples a lane. Each stretch is measured before it is trimmed, so even a short capture is right from its start.
_STRETCH = 1 << 17
# As in the core: the uncertainty is let up to this share of the target's power, and no further.
_AIMED_POWER = 1 / 10
# Chance alone passes for a change of the lanes this seldom.
_FALSE_CHANGE = 1e-4
# Stretches over which the offsets are averaged.
_OFFSET_MEMORY = 32
# What holds for more than this share of the stretches speaks of the capture, and not of chance.
_MOST = 0.5


def hold_warning(hold: str, share: float) -> str:
    mend = " Calibrate first, or widen the ranges in [tracking]." if hold == "at_limit" else ""
    return f"tracking: for {max(share, 0.01):.0%} of the capture: {HOLDS[hold]}.{mend}"


class LaneFollower:
    """``design`` has trims. ``warnings`` can be read once the capture is through."""

    def __init__(self, design: Design) -> None:
        spec = design.spec
        assert spec.tracking and design.trim
        self._spec, self._trim, self._bins = spec, design.trim, tracker_bins(spec)
        self._follows_offsets, others = spec.tracking.offsets, spec.adc.lanes - 1
        self._ranges = np.repeat([spec.tracking.gain_range, 2 * np.pi * spec.carrier * spec.skew_range], others)
        at_top = np.repeat([1, spec.band_edges[1] / spec.carrier], others)
        self._image, self._target = (
            image_forms(design).mean(axis=0) * np.outer(at_top, at_top),
            10 ** (spec.target_db / 10),
        )
        self._estimate, self._known = np.zeros(2 * others), np.zeros((2 * others, 2 * others))
        self._errors, self._offsets = self._estimate, np.array(spec.adc.lane_offsets)
        self._means = self._offsets
        self._is_engaged, self._seen, self._stretches = False, 0, Counter[str]()
        self._bounds, self._done, self._misfits, self._narrow = list[float](), 0, 0, 0
        # Where the lanes changed by more than the target allows within a stretch, and the image that this leaves.
        self._jumps: list[tuple[int, float]] = []

    def trimmed(self, blocks: Iterable[NDArray]) -> Iterator[Floats]:
        """As the trim stage gives them, ``delay`` late; but in codes."""
        lanes, span = self._spec.adc.lanes, self._trim.span + -self._trim.span % self._spec.adc.lanes
        history = np.zeros(span)
        for codes in _stretches(blocks, _STRETCH * lanes):
            self._measure(codes)
            self._done += len(codes)
            yield self._corrected(np.concatenate([history, codes]))[span:]
            history = np.concatenate([history, codes])[len(codes) :]

    @property
    def warnings(self) -> list[str]:
        total = len(self._bounds)
        if 0 < self._done < (least := (LEAST_BLOCKS + 1) * FOLDS // 2 * self._bins.size * self._spec.adc.lanes):
            return [f"tracking: the capture is too short to measure the lanes, which takes {least} samples."]
        found = [hold_warning(hold, count / total) for hold, count in self._stretches.items()]
        if self._jumps:
            sample, power = max(self._jumps, key=lambda jump: jump[1])
            found.append(
                "tracking: the lanes changed too fast to follow. The largest change is within "
                f"{2 * _STRETCH * self._spec.adc.lanes:,} samples of sample {sample:,}. The image there may be as "
                f"high as {power_db(power):.0f} dB."
            )
        if self._misfits > _MOST * total:
            found.append(
                "tracking: one gain and one skew for each lane do not explain the capture, so the image may miss the "
                "target. If the lanes' bandwidths differ, measure adc.response from tones."
            )
        elif total and (bound_db := power_db(float(np.median(self._bounds)))) > self._spec.target_db + 6:
            found.append(
                "tracking: this signal measures the lanes poorly, so the image may be as high as about "
                f"{bound_db:.0f} dB somewhere in the band. A longer capture, or a stronger and wider signal, does "
                "better."
            )
        if self._is_engaged and self._narrow > _MOST * total:
            found.append(
                "tracking: the lanes were measured at one frequency only. If a harmonic or a spur lies on that "
                "signal's image, it was taken for a mismatch, and cancelled. To check, add a second signal at another "
                "frequency."
            )
        return found

    def _measure(self, codes: Floats) -> None:
        spectra, bias, misfit = Spectra.of(self._bins, codes), 0.0, 1.0
        if spectra.blocks < LEAST_BLOCKS:
            self._stretches["clipped" if spectra.clipped else "silent"] += 1
        elif (fit := correlate(self._bins, spectra, self._estimate)).mirrored:
            self._stretches["misfit"] += 1
        elif fit.bias**2 > 4 * self._target + self._variance() + self._power(fit.errors - self._estimate) / 4:
            self._stretches["starved"] += 1
        else:
            self._learn(fit.errors - self._estimate, fit.information / fit.misfit)
            self._note_doubts(fit)
            bias, misfit = fit.bias, fit.misfit
        unproven = 0 if self._is_engaged else self._power(self._estimate)
        self._bounds.append(misfit * self._variance() + bias**2 + unproven)
        if self._follows_offsets and spectra.blocks >= spectra.clipped:
            self._follow_offsets(codes)
        if np.any(np.abs(self._estimate) > self._ranges) or np.any(self._offsets != self._means):
            self._stretches["at_limit"] += 1

    def _note_doubts(self, fit: Correlated) -> None:
        self._misfits += fit.unexplained > self._target
        self._narrow += fit.is_narrow and fit.unexplained <= self._target

    def _learn(self, change: Floats, information: Floats) -> None:
        prior, chance = np.diag(self._ranges**-2), scipy.special.chdtri(len(change), _FALSE_CHANGE)
        surprise = change @ solve(inv(self._known + prior) + inv(information + prior), change) / chance
        if surprise > 1 and self._known.any() and self._power(change) > 4 * self._target:
            self._jumps.append((self._done, self._power(change)))
        self._known = self._known * min(1, 1 / max(surprise, 1e-30), self._variance() / _AIMED_POWER / self._target)
        self._known = self._known + information
        self._estimate = self._estimate + solve(self._known + prior, information @ change)
        # Lanes that have not been shown wrong are left as the spec has them.
        self._is_engaged |= bool(self._estimate @ self._known @ self._estimate > chance)
        self._errors = np.clip(self._estimate, -self._ranges, self._ranges) if self._is_engaged else self._errors

    def _follow_offsets(self, codes: Floats) -> None:
        lanes, self._seen = self._spec.adc.lanes, min(self._seen + len(codes), _OFFSET_MEMORY * len(codes))
        rows = codes[: len(codes) // lanes * lanes].reshape(-1, lanes)
        means = np.average(rows, axis=0, weights=np.hanning(len(rows) + 2)[1:-1]) if len(rows) else self._offsets
        if len(gains := dc_gains(self._spec)):
            # DC is signal, so lane 0 keeps its offset, and the others are brought to it.
            gains = gains * np.exp(gains_and_skews(self._spec, self._errors)[0])
            means = means - (means[0] - self._spec.adc.lane_offsets[0]) * gains
        self._means = self._means + (means - self._means) * len(codes) / self._seen
        ends = (np.array(end.lane_offset) / 2**self._trim.fraction_bits for end in (self._trim.least, self._trim.most))
        self._offsets = np.clip(self._means, *ends)

    def _variance(self) -> float:
        return float(np.sum(self._image * inv(self._known + np.diag(self._ranges**-2))))

    def _power(self, errors: Floats) -> float:
        return float(errors @ self._image @ errors)

    def _corrected(self, codes: Floats) -> Floats:
        """``TrimPlan``'s three equations."""
        trim, (log_gains, skews) = self._trim, gains_and_skews(self._spec, self._errors)
        late = np.resize(skews, len(codes))
        levelled = (codes - np.resize(self._offsets, len(codes))) * np.resize(np.exp(-log_gains), len(codes))
        inner = levelled - late * _filtered(trim.rough, levelled)
        result = levelled - late * (_filtered(trim.slope, inner) + late * _filtered(trim.curve, inner))
        return np.concatenate([np.zeros(trim.delay), result])[: len(codes)]


def _filtered(side: SideFilter | None, samples: Floats) -> Floats | float:
    if not side:
        return 0.0
    result, lanes = np.zeros(len(samples)), len(side.taps) + 1
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(samples, side.reach), 2 * side.reach + 1)
    for lane, taps in enumerate(side.values, 1):
        result[lane::lanes] = windows[lane::lanes] @ taps[::-1]
    return result


def _stretches(blocks: Iterable[NDArray], size: int) -> Iterator[Floats]:
    """The last takes in what is left over, so that none is short."""
    held = np.zeros(0)
    for block in blocks:
        held = np.concatenate([held, block])
        while len(held) >= 2 * size:
            yield held[:size]
            held = held[size:]
    yield from [held] if len(held) else []
