"""Specs and converters for the tests of [tracking]."""

from dataclasses import replace

from bandweave.sim import AdcModel
from bandweave.sim.drift import follow_model
from support import make_spec

QUICK = {"filter__order": None, "filter__peak_error_db": -55, "filter__taps": "rounded", "band__width": 2.5e8}
RANGES = {"tracking__skew_range": "2 ps", "tracking__gain_range": 0.02}
OFF = AdcModel(2.575, 12, [0, -0.1488], [1, 1.01], [0, 0])
TRUE = replace(OFF, skews=[0, -0.15], gains=[1, 1])


def ordinary(skews, low, high, **keys):
    """An interleaved ADC with real output, and a band in cycles a sample. The range is the default."""
    band = {"band__center": (low + high) / 2 * 1e9, "band__width": (high - low) * 1e9}
    keys = {"filter__order": None, "filter__taps": "rounded", "tracking__host": True} | band | keys
    return make_spec(adc__skews=skews, output__kind="real", **keys)


def hosted_spec():
    return make_spec(name="hosted", **QUICK, **RANGES, tracking__host=True, tracking__offsets=True)


def states_for(design, *stretches):
    """Each stretch is (scene, ADC, words)."""
    size = design.spec.samples_per_clock
    return follow_model(design, (scene.codes(adc, words * size) for scene, adc, words in stretches)).states
