"""``reconstruct``: complex baseband from a capture, in software."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from bandweave.design import Design, InputError, Spec, make_design
from bandweave.design.search.channel_planning import whole_band
from bandweave.design.spec.spec_file import with_keys
from bandweave.design.stages.output import output_formula
from bandweave.lab import ReadOptions
from bandweave.lab.exact_following import ExactFollower
from bandweave.lab.files.baseband_files import check_output_name, main_file, write_baseband
from bandweave.lab.files.capture import Capture
from bandweave.lab.following import LaneFollower
from bandweave.lab.streaming import exact_blocks, float_blocks, float_design

from ..arguments import AnyPath, Progress, opened_spec, refuse_overwriting, silent
from ..captures import Paths, as_list, open_capture, reading_of
from ..outputs import staged, write_file
from ..ownership import check_replaceable, is_ours, remember

_PLOTTED_OUTPUTS = 1 << 16
_OUTPUTS_A_REPORT = 1 << 25


@dataclass(frozen=True)
class Reconstructed:
    """What ``reconstruct`` wrote.

    ``path`` is the output file, and ``samples`` the number of samples in it. Sample m is ``gain`` times the signal, in
    ADC codes, at the time ``first_output_time`` + D·m. Times are in the ADC's sample periods, and D is the ADC's sample
    rate over the output's: 2 unless the spec's ``[output]`` says otherwise. ``gain`` is 1, or with ``exact`` the core's
    gain.

    ``design`` is the ``Design`` whose filters were used. ``warnings`` are about the capture, the tracking and the
    design. ``readings`` says how the capture was read. ``plot`` is the picture of the spectrum, if one was asked for.

    For a spec with channels, ``channels`` has a ``Reconstructed`` for each. The fields above then describe channel 0,
    except ``design``, which has all the channels.
    """

    samples: int
    first_output_time: float
    gain: float
    design: Design
    warnings: tuple[str, ...]
    path: Path
    readings: tuple[str, ...] = ()
    channels: tuple["Reconstructed", ...] = ()
    plot: Path | None = None


def reconstruct(
    spec: Spec | AnyPath,
    capture: Paths,
    output: AnyPath,
    *,
    exact: bool = False,
    plot: AnyPath | None = None,
    options: ReadOptions | None = None,
    lane_files: bool = False,
    force: bool = False,
    progress: Progress = silent,
) -> Reconstructed:
    """Do in software what the core for ``spec`` does: turn a capture of raw ADC samples into complex baseband.

    ``spec`` is a ``Spec`` or the path of a spec file; its ``[output]`` table can ask for another rate or kind of
    output. ``capture`` is the path of the samples, or with ``lane_files`` a list of one file for each lane. ``options``
    is a ``ReadOptions`` that says how to read them. ``output`` must end in ``.npy``, ``.sigmf-meta`` or ``.sigmf``. The
    samples are processed a block at a time, so a long capture needs little memory.

    By default the filters run in floating point, and the output is in ADC codes. With ``exact``, the output is the
    core's own integers, bit for bit, which include the core's gain.

    With an automatic ``[tracking]`` table, the lanes' skews and gains are measured from the signal and corrected from
    the first sample on. With ``exact`` as well, they are found only as fast as the core's tracker finds them.

    ``plot`` names a ``.png``, ``.svg`` or ``.pdf`` file for a picture of the spectrum. With channels, each gets its own
    output file and picture, whose names end in its number, as in ``out_0.sigmf-meta``.

    ``force`` allows replacing files that bandweave did not write. ``progress`` is called with a line of text as each
    long step starts. Returns a ``Reconstructed``.
    """
    path = Path(output)
    check_output_name(path)
    if plot and Path(plot).suffix not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot: cannot tell what to draw in {plot}. End the name in .png, .svg or .pdf.")
    with opened_spec(spec) as checked:
        paths, plots = _numbered(path, checked), _numbered(Path(plot), checked) if plot else []
        written = [file for one in paths for file in _checked_files(one, capture, force=force)]
        for picture in plots:
            check_replaceable(picture, "picture", force=force)
        # With no tracker, the trims stay where the spec has the lanes.
        checked = checked if checked.tracking and checked.tracking.automatic else with_keys(checked, {"tracking": None})
        source = open_capture(capture, checked, options, lane_files)
        progress("Designing the filters")
        design = make_design(checked, progress=progress) if exact else float_design(checked, progress)

    results, heads, readings = list[Reconstructed](), list[list[NDArray]](), (reading_of(capture, source),)
    # The matrices are small, and the other core is better spent on writing.
    with staged(path.parent, last=main_file(paths[-1]).name) as scratch, threadpool_limits(1):
        for number, (one, own) in enumerate(zip(design.outputs, paths, strict=True)):
            progress(f"Reconstructing channel {number}" if design.channels else "Reconstructing")
            gain, (blocks, follower) = one.gain if exact else 1.0, (_exact if exact else _floating)(design, one, source)
            heads.append([])
            description = f"Sample m is {output_formula(one.stream, gain, 9)}, in ADC codes."
            described = one.spec if design.channels else checked
            if not (
                count := write_baseband(
                    scratch / own.name, _watched(blocks, heads[-1], progress), described, description
                )
            ):
                least = max(each.newest_sample(0) for each in design.outputs)
                raise InputError(f"{source.path}: too short to fill the filter. Capture over {least} samples.")
            warnings = (*(follower.warnings if follower else ()), *source.warnings, *design.warnings)
            results.append(Reconstructed(count, one.first_output_time, gain, one, warnings, main_file(own), readings))
    remember(written, "baseband file")
    for at, picture in enumerate(plots):
        _draw(results[at].design, np.concatenate(heads[at])[:_PLOTTED_OUTPUTS] / results[at].gain, picture)
        results[at] = replace(results[at], plot=picture)
    return replace(results[0], design=design, channels=tuple(results) if design.channels else ())


def _numbered(path: Path, spec: Spec) -> list[Path]:
    return [path.with_stem(f"{path.stem}_{number}") for number in range(len(spec.channel))] or [path]


def _checked_files(path: Path, capture: Paths, *, force: bool) -> list[Path]:
    """Those that writing ``path`` makes, if they may all be replaced."""
    pair = [path.with_suffix(suffix) for suffix in (".sigmf-meta", ".sigmf-data")]
    written = pair if main_file(path) == pair[0] else [path]
    # A recording's description vouches for its samples.
    described = written == pair and is_ours(pair[0], "SigMF description")
    for file in written:
        refuse_overwriting(file, [f"{one}{suffix}" for one in as_list(capture) for suffix in ("", ".sigmf-meta")])
        check_replaceable(file, "baseband file", force=force or described)
    return written


def _exact(core: Design, output: Design, source: Capture) -> tuple[Iterator[NDArray], ExactFollower | None]:
    codes = map(source.whole_codes, source.blocks())
    if not core.tracker:
        return exact_blocks(output, codes), None
    follower = ExactFollower(whole_band(core))
    return exact_blocks(output, follower.trimmed(codes), follower.changes), follower


def _floating(core: Design, output: Design, source: Capture) -> tuple[Iterator[NDArray], LaneFollower | None]:
    follower = LaneFollower(whole_band(core)) if core.tracker else None
    return float_blocks(output, follower.trimmed(source.blocks()) if follower else source.blocks()), follower


def _watched(blocks: Iterator[NDArray], head: list[NDArray], progress: Progress) -> Iterator[NDArray]:
    done = 0
    for block in blocks:
        if done < _PLOTTED_OUTPUTS:
            head.append(block)
        if (done + len(block)) // _OUTPUTS_A_REPORT > done // _OUTPUTS_A_REPORT:
            progress(f"Reconstructed {done + len(block):,} samples")
        done += len(block)
        yield block


def _draw(design: Design, samples: NDArray, path: Path) -> None:
    from ..reports.core import spectrum_axes  # matplotlib is slow to import.
    from ..reports.page import picture, styled

    with styled():
        remember([write_file(path, picture(spectrum_axes(design, samples), path.suffix))], "picture")
