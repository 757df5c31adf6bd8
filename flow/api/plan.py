"""``plan``: a spec with its skews chosen."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bandweave.design import Design, InputError, Spec, make_design, parse_spec
from bandweave.design.filters.carriers import image_step, least_loss_db, obstacle, specs_across
from bandweave.design.filters.least_squares import least_squares
from bandweave.design.filters.tap_grid import Floats, TapGrid
from bandweave.design.search.designer import sketched_design, untuned
from bandweave.design.search.planner import Forbidden, forbidden_skews, plan_skews
from bandweave.design.search.tuner.skew_choice import quietest_skew
from bandweave.design.spec.adc_table import MAX_LANES, MAX_SKEW
from bandweave.design.spec.errors import SpecError
from bandweave.design.spec.spec_file import naming_file, read_tables, timing_key, with_keys
from bandweave.design.spec.units import format_frequency, parse_frequency, parse_skew
from bandweave.design.stages.budget import skew_tolerances
from bandweave.design.stages.cautions import RUN_PLAN
from bandweave.design.stages.tuning import tuned

from ..arguments import AnyPath, Progress, parsed_option, silent
from ..spec_writer import write_spec

# Past this many, hardly a skew is left that no image forbids, and listing them takes long.
_MOST_IMAGES = 24


@dataclass(frozen=True)
class Planned:
    """The skews that ``plan`` chose.

    ``skews`` and ``tolerances`` have one value for each lane, in sample periods. If one lane's skew is wrong by its
    tolerance, that alone causes an error of ``target_db``, in dB relative to the signal. For a range of centers they
    are the tighter of those at its top and at its noisiest center.

    ``forbidden`` lists skews to avoid, for lanes 1 to 7. With the other lanes as planned, an entry's ``lane`` cannot
    separate the band from its image at ``skew``, and loses over 6 dB more SNR between ``low`` and ``high``, all in
    sample periods.

    ``carriers`` is the lowest and the highest center that was planned for, in Hz, or ``None`` for a single center.
    ``design`` is a quick ``Design`` with these skews, at the center that loses the most SNR. It serves for its figures:
    its taps are simply rounded, and ``generate`` may choose another order. For a tunable core it is the core itself.

    ``path`` is the spec file that was written, and ``warnings`` are the warnings about this design.
    """

    skews: tuple[float, ...]
    tolerances: tuple[float, ...]
    target_db: float
    forbidden: tuple[Forbidden, ...]
    design: Design
    path: Path
    warnings: tuple[str, ...] = ()
    carriers: tuple[float, float] | None = None


def plan(
    spec: Spec | AnyPath,
    output: AnyPath,
    *,
    max_skew: float | str | None = None,
    step: float | str | None = None,
    carriers: tuple[float | str, float | str] | None = None,
    lanes: int | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Planned:
    """Choose the skews that lose the least SNR at the spec's accuracy, and write ``spec`` with them to ``output``.

    ``spec`` is a ``Spec`` or the path of a spec file, which need not have skews yet. A spec that uses
    ``adc.cable_delays`` gets new delays in place of skews, the shortest being 0. Any ``adc.calibration`` is removed,
    since it describes the old skews.

    ``max_skew`` is the largest skew to try: by default 0.5, or 1 for a tunable core. ``step`` keeps the skews to
    multiples of a delay line's step. Both are in sample periods, or text such as ``"5 ps"``.

    ``carriers`` is a lowest and a highest center, in Hz or as text such as ``"2.4 GHz"``. One set of skews is then
    chosen for that whole range. The default is the spec's ``core.carriers``, or else ``band.center`` alone. ``lanes``
    is the number of lanes: by default the spec's, or 2 if it has no skews yet.

    ``force`` allows replacing a file that bandweave did not write. ``progress`` is called with a line of text as each
    long step starts. Returns a ``Planned``. Raises ``InputError`` if no skews within the limits can separate the band
    from its image.
    """
    with naming_file(None if isinstance(spec, Spec) else Path(spec)):
        base = _with_lanes(spec, lanes)
        limit = _periods("--max-skew", (1 if base.core.tunable else 0.5) if max_skew is None else max_skew, base)
        specs, centers = [base], None
        if carriers := carriers or base.core.carriers:
            low, high = sorted(parsed_option("--carriers", parse_frequency, end) for end in carriers)
            specs, centers = _plannable(specs_across(untuned(base), low, high)), (low, high)
        stride = None if step is None else _periods("--step", step, base)
        if base.core.tunable and centers:
            ends = centers[0] / base.adc.sample_rate, centers[1] / base.adc.sample_rate
            keys = timing_key(base.adc, (0.0, quietest_skew(base, ends, limit, stride)[0]))
        else:
            keys = timing_key(base.adc, plan_skews(specs, max_skew=limit, step=stride, progress=progress))

        # What was measured is of the lanes as they were.
        keys["adc.calibration"] = None
        progress("Checking the skews")
        planned = [with_keys(one, keys) for one in specs]
        hardest = max(planned, key=least_loss_db)
        design = (centers and _noisiest_tuned(base, keys, centers)) or sketched_design(hardest)
        skews, reach = hardest.adc.skews, min(limit, 2.0)
        shown = skews[0] - reach, skews[0] + reach
        forbidden = _forbidden([hardest, *_on_images(planned)], *shown)
    target_db = base.filter.peak_error_db or max(base.target_db, design.peak_error_db)
    tolerances = skew_tolerances(design.grid, design.quantized_filters, target_db)
    if centers:
        tolerances = np.minimum(tolerances, _tolerances_at_top(design, planned, target_db))
    path = write_spec(spec, output, keys, force=force)
    warnings = _warnings(design, limit, ranged=bool(centers))
    return Planned(skews, tuple(tolerances.tolist()), target_db, tuple(forbidden), design, path, warnings, centers)


def _noisiest_tuned(base: Spec, keys: dict[str, Any], centers: tuple[float, float]) -> Design | None:
    """A tunable core's taps come from a formula, and can be noisier than those that are designed for one center.

    ``None`` for any other core, and for one that ``generate`` will refuse with its own advice.
    """
    if not base.core.tunable:
        return None
    center = min(max(base.band.center, centers[0]), centers[1])
    try:
        core = make_design(with_keys(base, keys | {"core.carriers": list(centers), "band.center": center}))
    except InputError:
        return None
    assert core.coverage
    return tuned(core, core.coverage.noisiest)


def _tolerances_at_top(design: Design, planned: list[Spec], target_db: float) -> Floats:
    """A skew's error grows with the frequency."""
    if design.tuner and design.coverage:
        top = tuned(design, design.coverage.centers[-1])
        return skew_tolerances(top.grid, top.quantized_filters, target_db)
    grid = TapGrid.centred(max(planned, key=lambda one: one.band.center), design.order)
    return skew_tolerances(grid, least_squares(grid), target_db)


def _on_images(specs: list[Spec]) -> list[Spec]:
    """Each image forbids its own skews, and these centers have the band right on one."""
    step = image_step(specs[0])
    return [one for one in specs if abs(math.remainder(one.band.center, step)) < 1e-9 * step][:_MOST_IMAGES]


def _forbidden(specs: list[Spec], low: float, high: float) -> list[Forbidden]:
    """Once each, with the widest stretch around it that any of the centers gives."""
    lanes, found = range(1, min(specs[0].adc.lanes, 8)), {}
    entries = (entry for spec in specs for lane in lanes for entry in forbidden_skews(spec, lane, low, high))
    for entry in sorted(entries, key=lambda entry: entry.high - entry.low):
        found[entry.lane, round(entry.skew, 4)] = entry
    return [found[place] for place in sorted(found)]


def _plannable(specs: list[Spec]) -> list[Spec]:
    """Centers at which the band reaches DC, or meets a rejected range, are gaps whatever the skews. A band that is too
    wide for the lanes is kept, to be refused with its mends."""
    kept = [one for one in specs if not obstacle(one) or (one.band_edges[0] > 0 and not one.reject)]
    if not kept:
        raise SpecError(
            f"core.carriers: no skews can serve any of these centers: {obstacle(specs[0])}. Move the range."
        )
    return kept


def _warnings(design: Design, max_skew: float, *, ranged: bool) -> tuple[str, ...]:
    """The design's own, but that the advice to run ``plan`` has been taken."""
    others = tuple(warning for warning in design.warnings if RUN_PLAN not in warning)
    if len(others) == len(design.warnings):
        return others
    mends = ["raise --max-skew"] if max_skew < 1 else []
    mends += ["narrow the range of centers" if ranged else "narrow the band", "add a lane with --lanes"]
    loss_db = design.grid.band_loss_db(design.quantized_filters)
    return (
        f"The best skews that were found still lose {loss_db:.1f} dB of SNR around "
        f"{format_frequency(float(f'{design.spec.band.center:.7g}'))}. To lose less, {', or '.join(mends)}.",
        *others,
    )


def _with_lanes(spec: Spec | AnyPath, lanes: int | None) -> Spec:
    if lanes is not None and not 1 <= lanes <= MAX_LANES:
        raise InputError(f"--lanes: {lanes} is past the limits. Give 1 to {MAX_LANES}.")
    tables = spec.model_dump(exclude_none=True) if isinstance(spec, Spec) else read_tables(Path(spec))
    adc = tables.get("adc")
    if isinstance(adc, dict):
        key = "cable_delays" if "cable_delays" in adc else "skews"
        if lanes or not adc.get(key):
            adc[key] = [0] * (lanes or 2)
    return parse_spec(tables)


def _periods(flag: str, value: float | str, spec: Spec) -> float:
    periods = parsed_option(flag, lambda text: parse_skew(text, spec.adc.sample_rate), value)
    if not 1e-9 <= periods <= MAX_SKEW and (periods or flag == "--step"):
        raise InputError(f'{flag}: {value} is out of range. Give a positive time, such as 0.5 (periods) or "50 ps".')
    return periods
