"""One file a lane, read as one interleaved capture."""

import math
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bandweave.design import InputError, Spec

from .capture import Capture
from .decoding.codes import slots_of
from .decoding.samples import Samples, level, samples_of
from .formats import open_table
from .options import ReadOptions


def read_lane_files(paths: Sequence[str | PathLike[str]], spec: Spec, options: ReadOptions | None = None) -> Capture:
    """Open one file for each lane, and return them as one interleaved ``Capture``.

    ``paths`` are in lane order, and the files must agree in rate, length and start. ``spec`` and ``options`` are as for
    ``read_capture``. ``options.columns`` picks one column in each file, while ``options.skip`` and ``options.count``
    count the samples of all lanes together.
    """
    files, options = list(map(Path, paths)), options or ReadOptions()
    if len(files) != spec.adc.lanes:
        raise InputError(f"--lane-files: {len(files)} files for {spec.adc.lanes} lanes. Give one a lane, in order.")
    if twice := [path for place, path in enumerate(files) if path.resolve() in map(Path.resolve, files[:place])]:
        raise InputError(f"{twice[0]}: given for two lanes. Give each lane its own file.")
    lanes = [samples_of(path, open_table(path, options), 1, options, spec) for path in files]
    for path, lane in zip(files, lanes, strict=True):
        if len(lane.columns) != 1:
            raise InputError(f"{path}: a lane's file has one column of samples. Name just one with --columns.")
    packing = {slots_of(path, lane.columns[0], spec, options)[0] for path, lane in zip(files, lanes, strict=True)}
    if len(packing) > 1:
        raise InputError(f"{_listed(files)}: their words differ in width. Export the lanes alike.")
    rate = _common_rate(files, lanes)
    warnings = _start_warnings(files, lanes, rate or spec.adc.sample_rate / len(files))

    def blocks() -> Iterator[list[NDArray]]:
        streams = [(block[0] for block in lane.blocks() if len(block[0])) for lane in lanes]
        held, done = [np.zeros(0)] * len(lanes), 0
        while True:
            held = [old if len(old) else next(stream, old) for old, stream in zip(held, streams, strict=True)]
            warnings.extend(warning for lane in lanes for warning in lane.warnings if warning not in warnings)
            if not all(map(len, held)):
                break
            rows, held = level(held, [])
            done += len(rows[0]) * max(packing)
            yield rows
        if any(map(len, held)):
            short, long = files[np.argmin(list(map(len, held)))], files[np.argmax(list(map(len, held)))]
            raise InputError(
                f"{short}: ends after {done} samples, but {long} goes on. If the lanes do start together, "
                f"give --count {max(done * len(files) - options.skip, 1)}."
            )

    def describe() -> str:
        return ", ".join(f"lane {at} from {files[at].name} [{lane.describe()}]" for at, lane in enumerate(lanes))

    joined = Samples([lane.columns[0] for lane in lanes], blocks, describe, warnings, rate, one_lane_rate=True)
    return Capture(files[0], spec, options, joined)


def _listed(files: Sequence[Path]) -> str:
    return ", ".join(map(str, files))


def _common_rate(files: list[Path], lanes: list[Samples]) -> float | None:
    rates = {path: lane.row_rate for path, lane in zip(files, lanes, strict=True) if lane.row_rate}
    if rates and not math.isclose(min(rates.values()), max(rates.values()), rel_tol=1e-3):
        stated = ", ".join(f"{rate:.6g} Hz" for rate in rates.values())
        raise InputError(f"{_listed(list(rates))}: their sample rates differ: {stated}. Give lanes of one capture.")
    return next(iter(rates.values()), None)


def _start_warnings(files: list[Path], lanes: list[Samples], rate: float) -> list[str]:
    starts = {path: lane.start for path, lane in zip(files, lanes, strict=True) if lane.start is not None}
    apart = (max(starts.values()) - min(starts.values())) * rate if starts else 0
    stated = (
        f"{_listed(list(starts))}: their times start at {', '.join(f'{start:.12g} s' for start in starts.values())}"
    )
    if apart > 0.999:
        raise InputError(f"{stated}, which is {apart:.3g} rows apart. Cut them to start at the same row.")
    return (
        [f"{stated}. Their first rows are taken together, and their timing comes from adc.skews, not from these times."]
        if apart > 1e-6
        else []
    )
