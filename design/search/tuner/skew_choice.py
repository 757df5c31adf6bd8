"""The skew that makes a tunable core quietest at the worst of its centers."""

import math

import numpy as np

from ...filters.tap_grid import Floats
from ...filters.two_lanes import fold_range, ideal_noise
from ...spec.checked import Spec
from .cells import fold_turns

# Skews tried in each ripple of the noise, and how much finer the best is then sought.
_PER_RIPPLE, _FINER = 32, 64
# Beyond this, the same lanes come again with more taps between them.
_WIDEST = 2.0


def quietest_skew(
    spec: Spec, ends: tuple[float, float], max_skew: float, step: float | None = None
) -> tuple[float, float]:
    """Lane 1's, against lane 0's; and the worst SNR loss that it leaves, as a ratio. ``ends`` are in cycles a sample.

    With ``adc.cable_delays`` it is the delay, not the skew, that keeps to ``step``.
    """
    folds = np.array(fold_range(*ends)) / 4
    # From one fold to the next the noise is a straight line.
    centers = np.clip([*ends, *folds], *ends)

    def worst(skews: Floats) -> Floats:
        # The last term prefers small skews among equals, or short cables.
        size = np.abs(1 + skews if spec.adc.cable_delays else skews)
        return ideal_noise(fold_turns(spec, ends, 1 + skews), centers).max(axis=-1) * (1 + 1e-3 * size)

    reach, spacing = min(max_skew, _WIDEST), 1 / (2 * _PER_RIPPLE * folds[-1])
    if step:
        origin, stride = (
            round(1 / step) * step - 1 if spec.adc.cable_delays else 0,
            step * max(math.floor(spacing / step), 1),
        )
        skews, fine = origin + stride * np.arange(-(reach // stride), reach // stride + 1), step
    else:
        skews, fine = np.linspace(-reach, reach, 2 * math.ceil(reach / spacing) + 1), spacing / _FINER
    near = np.add.outer(skews[np.argsort(worst(skews))[:8]], fine * np.arange(-_FINER, _FINER + 1)).ravel()
    near = near[np.abs(near) <= max(reach, np.max(np.abs(skews))) + 1e-12]
    best = near[np.argmin(worst(near))]
    return round(float(best), 12 if step else 6) + 0.0, float(worst(np.array([best]))[0])
