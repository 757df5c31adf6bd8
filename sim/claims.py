"""Holding a core to the analytic signal, and to what its manifest says of it."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bandweave.design import Design
from bandweave.design.filters.tap_grid import Complexes
from bandweave.design.spec.units import power_db
from bandweave.design.stages.budget import (
    measuring_tone,
    rounds_to_harmonics,
    tone_budget,
    tone_room,
)
from bandweave.design.stages.stage import ROUNDING_INSIDE

from .adc import AdcModel
from .checker import Check
from .reference import ideal_output
from .stimuli import full_scale_tone, rejected_tones, tone_stimulus

# The budget takes every error for independent noise, which coarse quantizers only roughly are.
_SNR_MARGIN_DB = 3.0
_CLAIM_MARGIN_DB = 0.01
# The rounding's gain error and an accumulator's steady error are one draw for each core, not an average, so they can be
# this many times their likely power.
_UNLUCKY = 4


def check_analytic(design: Design, claims: Mapping[str, float], snr_db: float, outputs: int) -> Check:
    """The measuring tone against x_c itself. The filter may be as far off as the manifest admits, and no further."""
    if not tone_room(design.spec):
        return Check("the analytic signal", outputs, None, verdict="not checked: the ADC clips")
    budget = tone_budget(design)
    errors = 2 * design.spec.filter_count * 10 ** (claims["peak_error_db"] / 10)
    promised = max(-power_db(errors + budget.noise), budget.snr_db)
    # In so narrow a band the tone is as good as the carrier. If that is round, its samples and their errors repeat.
    may_repeat = design.spec.bandwidth * design.period * outputs < 1
    if snr_db < promised - _SNR_MARGIN_DB and (design.firs or may_repeat):
        lines = _adc_error_share(design, outputs) + _rounding_lines(design) + _UNLUCKY * _accumulator_line(design)
        promised = -power_db(10 ** (-promised / 10) + lines)
    failure = None
    if snr_db < promised - _SNR_MARGIN_DB:
        failure = (
            f"a full-scale tone comes out with an SNR of {snr_db:.1f} dB against the analytic signal, and the "
            f"manifest promises {promised:.1f} dB. The manifest's spec is not the one that this core was made for: "
            "run generate again"
        )
    return Check("the analytic signal", outputs, failure, verdict="holds")


def _rounding_lines(design: Design) -> float:
    """What the rounding inside can leave behind a filter, beyond its budget."""
    budget, spec = tone_budget(design), design.spec
    # The matrix's rounding has a bias of its own for each filter, which is a line at each multiple of their rate.
    passes_bias = abs(math.remainder(spec.carrier, 1 / spec.stride / spec.filter_count)) < 0.5 / design.period
    if rounds_to_harmonics(design) or passes_bias:
        return 10 ** (budget.sources[ROUNDING_INSIDE] / 10) / design.noise_share
    return _UNLUCKY * budget.steady[ROUNDING_INSIDE]


def _accumulator_line(design: Design) -> float:
    """What the budget allows for a mixer's accumulator behind a filter: a likely power, not an exact one."""
    return 0.0 if design.mixer.kind == "table" else (1 - design.noise_share) * design.mixer.steady_error_power


def _adc_error_share(design: Design, outputs: int) -> float:
    """What the ADC's own error leaves in the output. A coarse quantizer's is harmonics, which a filter may keep."""
    adc, tone, codes = (
        AdcModel.from_spec(design.spec),
        full_scale_tone(design.spec),
        tone_stimulus(design, outputs).codes,
    )
    errors = codes - replace(adc, noise=0, offsets=[0.0] * len(adc.skews)).analog(tone, len(codes))
    return float(np.mean(np.abs(ideal_output(design, errors)) ** 2)) / abs(tone.amplitudes[0]) ** 2


def check_rejection(design: Design, output: Complexes) -> Check:
    """The output for ``rejected_tones`` may hold what the design leaves of both sides of each, and the noise."""
    if not tone_room(design.spec):
        return Check("the rejected ranges", len(output), None, verdict="not checked: the ADC clips")
    tones = rejected_tones(design.spec)
    leaks = 2 * np.abs(tones.amplitudes) ** 2 @ np.repeat(10 ** (np.array(design.rejection_db) / 10), 3)
    full = measuring_tone(design.spec)[1] ** 2
    allowed_db = power_db(float(leaks) / full + tone_budget(design).noise + design.mixer.peak_error**2) + _SNR_MARGIN_DB
    found_db, failure = power_db(float(np.mean(np.abs(output / design.gain) ** 2)) / full), None
    if found_db > allowed_db:
        failure = (
            f"tones in these ranges reach the output at {found_db:.1f} dB of full scale, and at most {allowed_db:.1f} "
            "dB is allowed"
        )
    return Check("the rejected ranges", len(output), failure, verdict="holds")


def check_claims(design: Design, claims: Mapping[str, float]) -> Check:
    """The Verilog has been shown to have these taps, so their response is the Verilog's, across the whole band."""
    found = {"peak_error_db": design.peak_error_db, "snr_loss_db": design.snr_loss_db}
    limits = [(key, claims[key], found[key]) for key in found]
    if (target := design.spec.filter.peak_error_db) is not None:
        limits.append(("spec.filter.peak_error_db", target, design.peak_error_db))
    levels = zip(design.spec.reject, design.rejection_db, strict=True)
    limits += [("spec.reject.level_db", one.level_db, reached) for one, reached in levels if one.level_db]
    if "snr_db" in claims:
        # Manifests of earlier releases state it without the accumulator's line.
        noises = (10 ** (-tone_budget(one).snr_db / 10) - _accumulator_line(one) for one in design.outputs)
        found_snr_db = -power_db(max(noises))
        if claims["snr_db"] > found_snr_db + _SNR_MARGIN_DB / 3:
            limits.append(("snr_db", claims["snr_db"], found_snr_db))
    failures = (
        f"{key} is {claimed:.2f}, but this core gives {actual:.2f} for the manifest's spec: run generate again"
        for key, claimed, actual in limits
        if key == "snr_db" or not actual <= claimed + _CLAIM_MARGIN_DB
    )
    return Check("the manifest's claims", 0, next(failures, None), verdict="holds")
