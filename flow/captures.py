"""Opening the captures that a command is given."""

from collections.abc import Sequence
from os import PathLike

from bandweave.design import InputError, Spec
from bandweave.lab import ReadOptions, read_capture, read_lane_files
from bandweave.lab.files.capture import Capture

from .arguments import AnyPath

Paths = AnyPath | Sequence[AnyPath]


def as_list(paths: Paths) -> list[AnyPath]:
    return [paths] if isinstance(paths, str | PathLike) else list(paths)


def grouped(paths: Paths, spec: Spec, lane_files: bool) -> list[list[AnyPath]]:
    """The files of each capture."""
    files, size = as_list(paths), spec.adc.lanes if lane_files else 1
    if not files or len(files) % size:
        raise InputError(
            f"{'--lane-files' if lane_files else 'CAPTURE'}: {len(files)} files. Give {size} for each capture."
        )
    return [files[first : first + size] for first in range(0, len(files), size)]


def name_of(files: Sequence[AnyPath]) -> str:
    return " + ".join(map(str, files))


def open_capture(paths: Paths, spec: Spec, options: ReadOptions | None, lane_files: bool) -> Capture:
    files = as_list(paths)
    if lane_files:
        return read_lane_files(files, spec, options)
    if len(files) != 1:
        raise InputError(f"CAPTURE: {len(files)} files. Give one, or add --lane-files if each holds one lane.")
    return read_capture(files[0], spec, options)


def reading_of(paths: Paths, capture: Capture) -> str:
    return f"{name_of(as_list(paths))}: {capture.reading}"
