"""``calibrate``: a spec with its lanes measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bandweave.design import InputError, Spec
from bandweave.design.spec.cable_delays import written_delays
from bandweave.design.spec.measured_ranges import (
    measured_ranges,
    missing_tones,
    named_ranges,
    named_tones,
    served_ranges,
    tones_across,
    unmeasured,
)
from bandweave.design.spec.spec_file import with_keys
from bandweave.design.spec.units import format_time, parse_frequency
from bandweave.design.stages.calibration_cautions import add_tones, unmeasured_carriers
from bandweave.lab import ReadOptions
from bandweave.lab.blind import BlindEstimates, calibrate_blind
from bandweave.lab.calibration import Estimate, combine_tones
from bandweave.lab.mirrors import settle_readings
from bandweave.lab.single_channel import check_interleaved
from bandweave.lab.tone_reports import ToneReport, samples_for_spurs, tone_reports
from bandweave.lab.tones import measure_tone

from ..arguments import AnyPath, Progress, opened_spec, parsed_option, refuse_overwriting, silent
from ..captures import Paths, as_list, grouped, name_of, open_capture, reading_of
from ..spec_writer import write_spec

MAX_SAMPLES = 1 << 22


@dataclass(frozen=True)
class Calibrated:
    """What ``calibrate`` measured.

    ``spec`` is the calibrated ``Spec``, and ``path`` the file that it was written to. ``skews`` (in sample periods),
    ``gains`` (as ratios) and ``offsets`` (in ADC codes) each have ``values``, one for each lane, and ``uncertainties``,
    the standard deviations of those values.

    ``tones`` has a report for each capture of a tone, and is empty for a blind calibration. A report has the tone's
    ``frequency`` in Hz; ``spur_before_db`` and ``spur_after_db``, the worst interleaving spur in dBc with the old spec
    and with the new; and ``sfdr_db``, which counts spurs of every kind with the new spec. If one of these levels is
    ``None``, the report's ``not_measured`` says why.

    ``missing_tones`` are the frequencies, in Hz, of further tones that would cover the parts of the band and of
    ``core.carriers`` that are still unmeasured. ``warnings`` are doubts about the result, and ``notes`` are remarks on
    what was measured. ``readings`` says how each capture was read.
    """

    spec: Spec
    skews: Estimate
    gains: Estimate
    offsets: Estimate
    tones: tuple[ToneReport, ...]
    warnings: tuple[str, ...]
    path: Path
    readings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    missing_tones: tuple[float, ...] = ()


def calibrate(
    spec: Spec | AnyPath,
    captures: Paths,
    output: AnyPath,
    *,
    blind: bool = False,
    tones: Sequence[float | str] = (),
    options: ReadOptions | None = None,
    lane_files: bool = False,
    force: bool = False,
    progress: Progress = silent,
) -> Calibrated:
    """Measure each lane's skew, gain and offset from captures, and write ``spec`` with them to the file ``output``.

    ``spec`` is a ``Spec`` or the path of a spec file. ``captures`` is the path of a file of raw ADC samples, or a list
    of such paths. At most the first 2²² samples of each capture are used.

    Lane 0 is the reference, and keeps its skew and gain. If tones at several frequencies show that the lanes' frequency
    responses differ, ``adc.response`` is written too. A spec that uses ``adc.cable_delays`` gets new delays in place of
    skews. ``adc.calibration`` records at which frequencies the lanes were measured, and how well.

    By default each capture holds one tone, whose frequency is found from the samples. ``tones`` states it instead, in
    Hz or as text such as ``"2.6 GHz"``: one frequency for all captures, or one for each. With ``blind``, the captures
    hold an ordinary signal in the band, and ``tones`` must be empty.

    ``options`` is a ``ReadOptions`` that says how to read the files. With ``lane_files``, each file holds one lane, and
    each capture's files are listed together in lane order. ``force`` allows replacing a file that bandweave did not
    write. ``progress`` is called with a line of text as each long step starts.

    Returns a ``Calibrated``. Raises ``InputError`` if the captures cannot be read, or do not determine the lanes.
    """
    hertz = [parsed_option("--tone", parse_frequency, tone) for tone in tones]
    refuse_overwriting(output, as_list(captures))
    with opened_spec(spec) as old:
        groups = grouped(captures, old, lane_files)
        if len(hertz) not in (0, 1, len(groups)) or (blind and hertz) or min(hertz, default=1) <= 0:
            raise InputError(
                "--tone: give one positive frequency for all captures, or one for each; and none with --blind."
            )
        records, warnings, measured, readings = [], [], [], []
        for index, files in enumerate(groups):
            progress(f"Reading {(name := name_of(files))}")
            capture = open_capture(files, old, options, lane_files)
            codes = capture.read(MAX_SAMPLES)
            readings.append(reading_of(files, capture))
            if not blind:
                measured.append(measure_tone(name, codes, old, hertz[index % len(hertz)] if hertz else None))
            records.append((name, codes if blind else codes[: samples_for_spurs(old)].copy()))
            warnings += [*capture.warnings, *(measured[-1].warnings if measured else ())]
        progress("Fitting the lanes")
        if not blind:
            warnings += check_interleaved(old, measured)
            measured, doubts = settle_readings(old, measured)
            warnings += doubts
        found = calibrate_blind(old, records) if blind else combine_tones(old, measured)

        keys: dict[str, Any] = {
            **_timing_key(old, found.skews.values),
            "adc.gains": [old.adc.lane_gains[0], *_rounded(found.gains.values, old.adc.lane_gains, 8)[1:]],
            "adc.offsets": _rounded(found.offsets.values, old.adc.lane_offsets, 4),
        }
        keys |= {"adc.response": found.response} if found.response else {}
        keys["adc.calibration"] = found.calibration
        new = with_keys(old, keys)
    reports = tone_reports(old, new, records, [tone.frequency * old.adc.sample_rate for tone in measured], progress)
    path = write_spec(spec, output, keys, force=force)
    shortfalls, notes = _coverage(new)
    return Calibrated(
        new,
        found.skews,
        found.gains,
        found.offsets,
        reports,
        (*warnings, *found.warnings, *shortfalls),
        path,
        tuple(readings),
        (*(found.notes if isinstance(found, BlindEstimates) else ()), *notes),
        tuple(missing_tones(new, served_ranges(new))),
    )


def _rounded(values: Sequence[float], old: Sequence[float], digits: int) -> list[float]:
    """A value that was kept stays as it was written."""
    return [was if value == was else round(value, digits) for value, was in zip(values, old, strict=True)]


def _timing_key(spec: Spec, skews: Sequence[float]) -> dict[str, Any]:
    adc = spec.adc
    if adc.cable_delays is None:
        return {"adc.skews": [adc.skews[0], *_rounded(skews, adc.skews, 9)[1:]]}
    return {"adc.cable_delays": [format_time(adc.cable_delays[0]), *written_delays(skews, adc.sample_rate)[1:]]}


def _coverage(spec: Spec) -> tuple[list[str], list[str]]:
    """Warnings and notes on how much of what the calibrated ``spec`` serves has been measured."""
    served = served_ranges(spec)
    missing = unmeasured(spec, served)
    measured = f"The lanes are measured {named_ranges(measured_ranges(spec) or [])}."
    if not spec.core.carriers:
        return [], [f"{measured} That is not the whole band. {add_tones(spec, served)}"] if missing else []
    needs = (
        f"core.carriers needs them measured {named_ranges(served)}. For that, capture tones near "
        f"{named_tones(tones_across(spec, served))}, and then the first tone once more."
    )
    if not missing:
        return [], [f"{measured} That covers core.carriers."]
    return [unmeasured_carriers(spec)], [f"{measured} {needs}"]
