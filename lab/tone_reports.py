"""Each capture's spurs before and after a calibration, through the filters that ``reconstruct`` would use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bandweave.design import Design, Spec
from bandweave.design.filters.tap_grid import Complexes, Floats
from bandweave.design.spec.calibration import within
from bandweave.design.spec.errors import BandweaveError, InputError
from bandweave.design.spec.measured_ranges import own_band, served_ranges
from bandweave.design.spec.spec_file import with_keys
from bandweave.design.spec.units import format_frequency

from .spurs import LEAST_OUTPUTS, largest_spur, without_common_offset, worst_spur_db
from .streaming import float_blocks, float_design

# As a share of the sample rate: a tone on the band's very edge may be found just outside it.
_ON_THE_EDGE = 1e-6


@dataclass(frozen=True)
class ToneReport:
    """``spur_before_db`` and ``spur_after_db`` are the worst interleaving spur in this capture, in dBc, with the old
    spec and the new. ``sfdr_db`` is how far the largest spur of any kind lies under the tone with the new spec;
    ``spur`` says which that is, and ``spur_frequency`` where. ``center`` is the band's center for these figures.
    Where one is ``None``, ``not_measured`` says why. Frequencies are in hertz."""

    capture: str
    frequency: float
    spur_before_db: float | None
    spur_after_db: float | None
    sfdr_db: float | None = None
    spur: str | None = None
    spur_frequency: float | None = None
    center: float | None = None
    not_measured: str | None = None


def samples_for_spurs(spec: Spec) -> int:
    """Enough for a noise floor under the spurs, and to fill a decimator and leave a spectrum's worth."""
    return max(1 << 16, 2048 * spec.decimation)


def tone_reports(
    old: Spec,
    new: Spec,
    records: Sequence[tuple[str, Floats]],
    tones: Sequence[float],
    progress: Callable[[str], None],
) -> tuple[ToneReport, ...]:
    """``tones`` has the frequency of each of ``records``, in hertz."""
    if tones:
        progress("Measuring the spurs")
    before, after = _Outputs(old), _Outputs(new)
    return tuple(_report(before, after, *record, tone) for record, tone in zip(records, tones, strict=False))


class _Outputs:
    """Runs captures through one spec. A design takes a while, and so may a refusal, so both are kept."""

    def __init__(self, spec: Spec) -> None:
        # The lanes are judged across the whole band, and at a rate whose spurs fall where a whole decimation puts them.
        self.spec = with_keys(spec, {"channel": None} | ({"output.rate": None} if spec.is_resampled else {}))
        self._designs: dict[float, Design | BandweaveError] = {}

    def design(self, center: float) -> Design:
        if center not in self._designs:
            try:
                self._designs[center] = float_design(with_keys(self.spec, {"band.center": center}))
            except BandweaveError as error:
                self._designs[center] = error
        if isinstance(design := self._designs[center], BandweaveError):
            moved = "" if center == self.spec.band.center else f" at a center of {format_frequency(center)}"
            raise InputError(f"gives no filter{moved}: {design}")
        return design

    def of(self, codes: Floats, center: float) -> Complexes:
        design = self.design(center)
        if len(codes) <= (last := design.newest_sample(LEAST_OUTPUTS - 1)):
            raise InputError(f"has a filter that needs a longer capture: over {last} samples.")
        return np.concatenate(list(float_blocks(design, [codes])))


def _report(before: _Outputs, after: _Outputs, name: str, codes: Floats, hertz: float) -> ToneReport:
    spec, frequency = after.spec, hertz / after.spec.adc.sample_rate
    if (center := _center_for(spec, hertz)) is None:
        where = "the band and core.carriers" if spec.core.carriers else "the band"
        return ToneReport(name, hertz, None, None, not_measured=f"The tone is outside {where}.")
    levels: list[float | None] = []
    reason = spur = None
    for which, outputs in (("old", before), ("new", after)):
        try:
            output = outputs.of(without_common_offset(outputs.spec, codes), center)
        except InputError as error:
            levels.append(None)
            reason = f"The {which} spec {error}"
            continue
        levels.append(worst_spur_db(outputs.design(center), output, frequency))
        if levels[-1] is None:
            reason = (
                reason or "No interleaving spur falls in this output at a frequency that can be told from the tone's."
            )
        if outputs is after:
            spur = largest_spur(outputs.design(center).spec, outputs.of(codes, center), frequency)
    report = ToneReport(name, hertz, levels[0], levels[1], center=center, not_measured=reason)
    return replace(report, sfdr_db=spur.sfdr_db, spur=spur.name, spur_frequency=spur.frequency) if spur else report


def _center_for(spec: Spec, hertz: float) -> float | None:
    """The spec's own, or else the one in ``core.carriers`` that is nearest the tone."""
    slack = _ON_THE_EDGE * spec.adc.sample_rate
    in_band, served = (
        within([(low - slack, high + slack) for low, high in ranges], np.array([hertz]))[0]
        for ranges in ([own_band(spec)], served_ranges(spec))
    )
    if in_band:
        return spec.band.center
    if not served or not spec.core.carriers:
        return None
    # Rounded, so that captures of one tone share a design.
    step = 10.0 ** np.floor(np.log10(spec.band.width / 10))
    return float(np.clip(round(hertz / step) * step, min(spec.core.carriers), max(spec.core.carriers)))
