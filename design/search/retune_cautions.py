"""What a user should know of a retuned core, beside what its design warns of by itself."""

from collections.abc import Iterator

from ..spec.units import format_frequency, format_range
from ..stages.design import Design
from .targets import must_meet_target

# One bit.
MUCH_WORSE_DB = 6.0
# Of the width that the decimator was made for. Above this, the band still fills what it passes.
_MUCH_NARROWER = 0.8


def retune_cautions(core: Design, design: Design) -> Iterator[str]:
    """``design`` is ``core`` once retuned."""
    built, spec = core.spec, design.spec
    if gap := core.coverage and core.coverage.gap_at(spec.band.center):
        yield (
            f"band.center lies in one of the core's gaps, {format_range(*gap)}, where its accuracy and noise are not "
            "guaranteed."
        )
    if _is_less_accurate(core, design):
        longer = "a higher filter.order" if built.filter.order else "core.carriers covering this center"
        yield (
            f"The peak error here is {design.peak_error_db:.1f} dB, against {core.peak_error_db:.1f} dB for the "
            f"core's own band. If that is not enough, regenerate with {longer}."
        )
    if design.snr_loss_db > max(core.snr_loss_db + MUCH_WORSE_DB, _worst_stated_loss_db(core)):
        yield (
            f"The output has {design.snr_loss_db - core.snr_loss_db:.1f} dB more noise here than for the core's own "
            "band. Give the spec core.carriers, and run bandweave plan for skews that suit every center."
        )
    if core.firs and spec.bandwidth < _MUCH_NARROWER * built.bandwidth:
        passed = format_frequency(built.bandwidth * spec.adc.sample_rate)
        yield (
            f"band.width: the decimator is fixed, so the output still holds {passed} around the center, not "
            f"{format_frequency(spec.band.width)}; and only the narrower band is cleared of its image. Keep "
            "band.width and filter after the core, or regenerate from this spec."
        )
    if built.reject and not spec.reject:
        yield "The core was built with [[reject]] ranges, and this spec has none, so they are no longer kept out."


def _is_less_accurate(core: Design, design: Design) -> bool:
    much_worse = design.peak_error_db > core.peak_error_db + MUCH_WORSE_DB
    if not must_meet_target(core.spec):
        return much_worse
    # A core with a target is as good as its word while it meets that, whatever luck its own band had.
    asked_for_less = design.spec.filter.peak_error_db is not None
    return design.peak_error_db > core.spec.target_db and (much_worse or not asked_for_less)


def _worst_stated_loss_db(core: Design) -> float:
    """``generate`` has told of the noise across the range already. The dB is for centers between those it tried."""
    return max(core.coverage.snr_losses_db, default=-99) + 1 if core.coverage else -99
