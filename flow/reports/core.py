"""``report.html``: what was built, how to wire it, how accurate it is, and what it asks of the analog design."""

from importlib import metadata
from typing import Any

import numpy as np

from bandweave.design import Design
from bandweave.design.circuit.cost import estimate_cost
from bandweave.design.filters.carriers import at_center
from bandweave.design.search.channel_planning import whole_band
from bandweave.design.search.retuning import best_load
from bandweave.design.spec.families import silicon_of
from bandweave.design.spec.stream_words import input_buses, input_format, output_suffixes
from bandweave.design.spec.units import amplitude_db, frequency_unit
from bandweave.design.stages.budget import error_budget, gain_tolerances, skew_tolerances, tone_budget
from bandweave.design.stages.tuning import tuned
from bandweave.sim import exact_output
from bandweave.sim.drift import START_SHARES
from bandweave.sim.stimuli import measure_tone, scaled_count, tone_stimulus

from ..spec_writer import edited_spec
from ..templating import render
from .aliases import REACH, STEP_DB, band_aliases
from .analog import in_band_snr_db, jitter_for_1_db, jitter_tolerance, offset_spurs, offset_tolerances
from .blocks import block_diagram
from .carriers import carrier_plots
from .channels import channel_plots, channel_rows
from .drift import drift_plots
from .page import PAGE_WIDTH, inline_svg, styled
from .responses import response_plots
from .spectrum import spectrum_axes

__all__ = ["core_page", "spectrum_axes"]

_OUTPUTS = 8192


def core_page(core: Design, latency: int) -> str:
    """With channels, all but the page's head is about the band that they share."""
    spec, design = core.spec, whole_band(core)
    output = exact_output(design, tone_stimulus(design, scaled_count(design, _OUTPUTS, 256)).codes)
    snr_db, sfdr_db = measure_tone(design, output)
    with styled():
        plots = {
            **response_plots(design),
            "spectrum": spectrum_axes(design, output / design.gain, width=PAGE_WIDTH),
            **drift_plots(design),
            **carrier_plots(design),
            **channel_plots(core),
        }
        drawn = {name: inline_svg(axes) for name, axes in plots.items()}
    return render(
        "report.html",
        core=core,
        design=design,
        channels=channel_rows(core),
        outputs_by_suffix=dict(zip(output_suffixes(spec), core.outputs, strict=True)),
        spec=spec,
        spec_text=edited_spec(spec, {}),
        version=metadata.version("bandweave"),
        latency=latency,
        cost=estimate_cost(core),
        silicon=silicon_of(spec),
        buses=input_buses(spec),
        words_in=input_format(spec),
        words_out=core.outputs[0].output_word,
        plots=drawn,
        blocks=block_diagram(core),
        start_shares=START_SHARES,
        outputs=len(output),
        snr_db=snr_db,
        sfdr_db=sfdr_db,
        tone=tone_budget(design),
        flat=error_budget(design, np.linspace(-0.5, 0.5, 501) * spec.bandwidth, spec.adc.full_scale**2 / 16),
        **_for_the_analog_design(design),
    )


def _for_the_analog_design(design: Design) -> dict[str, Any]:
    spec, spurs = design.spec, offset_spurs(design)
    target_db = spec.filter.peak_error_db or design.peak_error_db
    tolerances = [_tolerances(one, target_db) for one in (design, *_hardest_centers(design))]
    return {
        "aliases": band_aliases(design),
        "alias_unit": frequency_unit(min(spec.band.center, 100 * spec.band.width, 1e6)),
        "alias_reach": REACH,
        "alias_step_db": STEP_DB,
        "mixer_spurs_db": amplitude_db(design.mixer.peak_error),
        "spurs": spurs,
        "in_band_snr_db": in_band_snr_db(design),
        "target_db": target_db,
        "tolerances": {name: np.min([one[name] for one in tolerances], axis=0) for name in tolerances[0]},
    }


def _hardest_centers(design: Design) -> list[Design]:
    """Timing matters most at the top of a range, and where the lanes separate the band worst."""
    if not (design.coverage and design.coverage.centers):
        return []
    centers = sorted({design.coverage.centers[0], design.coverage.noisiest, design.coverage.centers[-1]})
    if design.tuner:
        return [tuned(design, center) for center in centers]
    return [best_load(design, at_center(design.spec, center), design.matrix.method) for center in centers]


def _tolerances(design: Design, target_db: float) -> dict[str, Any]:
    return {
        "skew": skew_tolerances(design.grid, design.quantized_filters, target_db),
        "gain": gain_tolerances(design.grid, design.quantized_filters, target_db),
        "offset": offset_tolerances(offset_spurs(design), target_db),
        "jitter": jitter_tolerance(design, target_db),
        "jitter_for_1_db": jitter_for_1_db(design),
    }
