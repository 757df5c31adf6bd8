"""Cutting the matrix's DSP cascades until the core's blocks fit the part's columns."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..circuit.dsp_columns import cascade_lengths, fit_in_columns
from ..spec.families import silicon_of
from ..stages.design import Design


def within_columns(design: Design) -> Design:
    """With the longest cascades that fit ``core.dsp_columns``, since each cut costs a clock; or with a warning."""
    core = design.spec.core
    if not core.dsp_columns:
        return design
    if not silicon_of(design.spec).cascade:
        warning = 'core.dsp_columns has no effect: only core.family = "series7" or "ultrascale" cascades DSP blocks.'
        return replace(design, findings=(*design.findings, warning))
    lengths = cascade_lengths(design)
    if (taken := sum(lengths)) > sum(core.dsp_columns):
        if core.dsp_blocks is not None and taken > core.dsp_blocks:
            return design  # It already says that it takes more blocks than are offered.
        cause = f"takes {taken} DSP blocks, and core.dsp_columns holds {sum(core.dsp_columns)}"
    else:
        for candidate in _ever_shorter(design, max(lengths, default=0)):
            if fit_in_columns(lengths := cascade_lengths(candidate), core.dsp_columns):
                return candidate
        cause = (
            f"has DSP cascades that cannot be cut shorter ({_tally(lengths)}), and they do not fit "
            f"core.dsp_columns ({_tally(core.dsp_columns)})"
        )
    warning = f"The core {cause}, so it cannot be placed. Take a larger part, or ask for less accuracy."
    return replace(design, findings=(*design.findings, warning))


def _ever_shorter(design: Design, longest: int) -> Iterator[Design]:
    yield design
    for cascade in range(min(longest, silicon_of(design.spec).cascade) - 1, 0, -1):
        yield design.with_matrix(cascade=cascade)


def _tally(lengths: Iterable[int]) -> str:
    return ", ".join(f"{count} of length {length}" for length, count in Counter(lengths).items())
