"""The report's pictures of a tracking core."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from bandweave.design import Design
from bandweave.design.filters.tap_grid import Floats
from bandweave.design.stages.response import frequencies_in, peaks_when_late
from bandweave.sim.drift import START_SHARES, SceneRun, drifted, follow_model, in_stretches, without_idle_words
from bandweave.sim.scenes import make_scene

from .page import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, PICTURE_WIDTH, PURPLE, new_axes

_EPOCHS = 12
_HOLD_COLOURS = {"clipped": PURPLE, "silent": GREY, "starved": "#e69f00", "misfit": ORANGE, "at_limit": "#000000"}


def drift_plots(design: Design) -> dict[str, Axes]:
    if not design.trim:
        return {}
    return ({} if design.tuner else {"against_skew": _against_skew(design)}) | (
        {"lock": _lock(design)} if design.tracker else {}
    )


def _against_skew(design: Design) -> Axes:
    spec, shares = design.spec, np.linspace(-1, 1, 81)
    late = np.outer(shares, np.subtract(drifted(spec, 1).skews, spec.adc.skews))
    axes = new_axes("Lane 1's skew error, ps", "Peak error, dB", width=PAGE_WIDTH, height=2.7)
    shown = late[:, 1] / spec.adc.sample_rate * 1e12

    def peaks_db(trimmed: bool) -> Floats:
        band = frequencies_in(design, *spec.band_edges, 8)
        return 20 * np.log10(peaks_when_late(design, band, 1, late, trimmed=trimmed) + 1e-12)

    axes.plot(shown, peaks_db(False), color=ORANGE, label="without trims")
    axes.plot(shown, peaks_db(True), color=BLUE, label="with the trims set right")
    # An exact filter has no error at all in the middle.
    axes.set(xlim=(shown[0], shown[-1]), ylim=(max(axes.get_ylim()[0], design.peak_error_db - 40), None))
    return axes


def _lock(design: Design) -> Axes:
    brief, adc, scene = without_idle_words(design), drifted(design.spec, *START_SHARES), make_scene("flat", design.spec)
    assert brief.tracker and design.tracker
    # More lanes have longer epochs, and learn more in each.
    words = max(_EPOCHS * 2 // design.spec.adc.lanes, 4) * brief.tracker.epoch + brief.tracker.epoch // 2
    run = SceneRun.of("flat", brief, follow_model(brief, in_stretches(brief, scene, adc, words)), scene, adc)
    slower = design.tracker.epoch / brief.tracker.epoch
    return scene_axes(
        design,
        replace(run, starts=(run.starts * slower).astype(int), words=round(run.words * slower)),
        width=PAGE_WIDTH,
    )


def scene_axes(design: Design, run: SceneRun, *, width: float = PICTURE_WIDTH) -> Axes:
    """The image over time, with ``locked`` and the reasons for holding as shades behind it."""
    times = np.append(run.starts, run.words) * design.spec.samples_per_clock / design.spec.adc.sample_rate * 1e3
    bottom, top = min(float(run.image_db.min()), design.spec.target_db) - 5, float(run.image_db.max()) + 12
    axes = new_axes("Time, ms", "Image, dB", width=width, height=2.9)
    axes.stairs(run.image_db, times, baseline=None, color=BLUE, linewidth=1.5, label="image")
    if np.isfinite(run.estimate_db).any():
        axes.stairs(run.estimate_db, times, baseline=None, color=GREY, label="the tracker's bound")
    shades = {"locked": run.locked} | {hold: np.array([hold in one for one in run.holds]) for hold in _HOLD_COLOURS}
    for name, is_on in shades.items():
        if is_on.any():
            colour = _HOLD_COLOURS.get(name, GREEN)
            axes.stairs(
                np.where(is_on, top, bottom), times, baseline=bottom, fill=True, color=colour, alpha=0.15, label=name
            )
    axes.set(xlim=(0, times[-1]), ylim=(bottom, top))
    return axes
