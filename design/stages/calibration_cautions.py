"""Where a design's figures rest on lanes that were not measured, or not measured well enough."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..filters.tap_grid import Floats
from ..spec.calibration import Range, uncovered, within
from ..spec.checked import Spec
from ..spec.measured_ranges import (
    missing_tones,
    named_ranges,
    named_tones,
    own_band,
    served_ranges,
    unmeasured,
    usable_tone,
)
from ..spec.units import amplitude_db, format_frequency
from .graph import Graph
from .response import both_sides

_POINTS = 33


def band_cautions(design: Graph, peak_error_db: float) -> Iterator[str]:
    """For the band that the design has now."""
    spec, band = design.spec, own_band(design.spec)
    if unmeasured(spec, [band]):
        yield (
            f"{_record_key(spec, [band])} does not cover the whole band: the lanes were not measured "
            f"{named_ranges(unmeasured(spec, [band]))}, so the image may be far above the stated peak error. "
            + add_tones(spec, [band])
        )
    # A tracker finds the lanes' gains and skews for itself.
    elif spec.adc.calibration and not any(plan.only_observes for plan in design.plans.values()):
        hertz = np.linspace(*band, _POINTS)
        images = spec.adc.calibration.uncertainty_at(hertz) * _image_gains(design, hertz / spec.adc.sample_rate)
        image_db = amplitude_db(float(images.max()))
        # A fixed core often beats its target by far, and only the target was asked for.
        if image_db > peak_error_db and (design.matrix.registers(spec) or image_db > spec.target_db):
            yield (
                f"The lanes are not measured well enough for the stated peak error of {peak_error_db:.1f} dB: the "
                f"uncertainty in adc.calibration could leave an image of {image_db:.1f} dB. "
                + _measure_better(spec, float(hertz[np.argmax(images)]), band)
            )


def carriers_cautions(design: Graph, peak_error_db: float) -> Iterator[str]:
    """For the rest of ``core.carriers``. These concern the core as a whole, and not any one retune."""
    spec, record = design.spec, design.spec.adc.calibration
    served = served_ranges(spec)
    if not spec.core.carriers:
        return
    missing = unmeasured(spec, served)
    if uncovered(missing, [own_band(spec)]):
        yield unmeasured_carriers(spec)
    elif record and not missing:
        hertz = np.array([one for one in record.frequencies if within(served, np.array([one]))[0]] or served[0])
        uncertainties = record.uncertainty_at(hertz)
        # The least that two lanes make of it. Each center's own taps may make more, which retune works out.
        image_db, worst = amplitude_db(float(uncertainties.max()) / 2), float(hertz[np.argmax(uncertainties)])
        if image_db > max(peak_error_db, spec.target_db):
            yield (
                "The lanes are not measured well enough over all of core.carriers: near "
                f"{format_frequency(float(f'{worst:.4g}'))}, the uncertainty in adc.calibration could leave an image "
                f"of {image_db:.0f} dB or more. " + _measure_better(spec, worst, (served[0][0], served[-1][1]))
            )


def unmeasured_carriers(spec: Spec) -> str:
    served = served_ranges(spec)
    return (
        f"{_record_key(spec, served)} does not cover all of core.carriers: the lanes were not measured "
        f"{named_ranges(unmeasured(spec, served))}, so a band that reaches there may have a far higher image than "
        f"retune states. {add_tones(spec, served)}"
    )


def add_tones(spec: Spec, wanted: Sequence[Range]) -> str:
    tones = missing_tones(spec, wanted)
    return (
        f"Capture {'tones' if len(tones) > 1 else 'a tone'} near {named_tones(tones)}, and calibrate again with the "
        "old and the new captures together."
    )


def _record_key(spec: Spec, wanted: Sequence[Range]) -> str:
    """The table that falls short."""
    record = spec.adc.calibration
    return "adc.calibration" if record and uncovered(wanted, record.ranges) else "adc.response"


def _measure_better(spec: Spec, hertz: float, inside: Range) -> str:
    return (
        f"Add a tone near {format_frequency(usable_tone(spec, hertz, inside))} and calibrate again; if there is one "
        "already, make the captures longer."
    )


def _image_gains(design: Graph, frequencies: Floats) -> Floats:
    """The largest false line that a tone leaves, for each unit of error in every lane but lane 0."""
    power = np.zeros((2, design.spec.filter_count, len(frequencies)))
    for lane in range(1, design.spec.adc.lanes):
        shares = np.array(both_sides(design, frequencies, design.grid.of_lane(design.quantized_filters, lane)))
        power += np.abs(np.fft.fft(shares, axis=1, norm="forward")) ** 2
    # That line is the tone itself.
    power[0, 0] = 0
    return np.sqrt(power.max(axis=(0, 1)))
