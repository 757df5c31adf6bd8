"""``study``: what word lengths, order and method cost and give."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from bandweave.boards.catalog import ECP5, find_board
from bandweave.boards.fitting import spec_for
from bandweave.design import InputError, Spec, make_design
from bandweave.design.search.designer import unsearched
from bandweave.design.spec.errors import ToolError
from bandweave.design.spec.units import parse_skew

from ..arguments import AnyPath, Progress, opened_spec, parsed_option, silent
from ..outputs import staged, write_files
from ..ownership import check_replaceable
from ..spec_writer import spec_lines
from ..studies.journal import Journal, digest
from ..studies.measure import measure_point
from ..studies.points import AXES, Point, default_points, pinned_keys, swept_points
from ..studies.ranking import Row, mark_pareto, recommend
from ..studies.workers import leave_if_starting_worker, started_workers

_COLUMNS = [
    *(
        "sweep",
        *(axis for axis in AXES if axis != "skew_range"),
        "samples_per_clock",
        "peak_error_db",
        "snr_loss_db",
        "snr_db",
        "sfdr_db",
    ),
    *("adders", "dsps", "luts", "flip_flops", "pareto", "recommended", "note"),
    *("board_luts", "board_flip_flops", "board_dsps", "board_mhz", "skew_range"),
]


@dataclass(frozen=True)
class Studied:
    """The results of ``study``.

    ``rows`` has a dictionary for each variant that was tried, whose keys include the columns of ``study.csv``. A
    variant that cannot be built has a ``"note"`` that says why, and no figures. ``resumed`` is the number of rows that
    were taken from an earlier run.

    ``recommended`` is the row with the least hardware among those that meet the spec's target for the peak error, and
    are within 0.3 dB of the best SNR of any that do. If none meets the target, it is the most accurate row, and
    ``meets_target`` is false. ``spec_lines`` is the TOML text that turns the spec into the recommended variant.

    ``csv`` and ``html`` are the paths of the table and of the page of plots.
    """

    rows: tuple[Row, ...]
    recommended: Row
    meets_target: bool
    spec_lines: str
    resumed: int
    csv: Path
    html: Path


def study(
    spec: Spec | AnyPath,
    output: AnyPath,
    *,
    sweeps: Mapping[str, Sequence[Any]] | None = None,
    executor: Executor | None = None,
    board: str | None = None,
    route: bool = False,
    force: bool = False,
    progress: Progress = silent,
) -> Studied:
    """Measure the accuracy and size of many variants of ``spec``, and recommend one.

    ``spec`` is a ``Spec`` or the path of a spec file. Each variant runs on the bit-exact model. ``study.csv`` and
    ``study.html`` are written into the folder ``output``, and an interrupted study resumes from there.

    ``sweeps`` maps names to lists of values, and every combination is tried. The names are ``"method"``, ``"order"``,
    ``"coefficient_bits"``, ``"input_bits"`` (the ADC's), ``"internal_bits"``, ``"output_bits"``, ``"lanes"``,
    ``"width"`` (the band's, in Hz) and ``"skew_range"`` (in sample periods, or text such as ``"2 ps"``). By default a
    standard set of sweeps runs around the spec's own design.

    ``executor`` is a ``concurrent.futures.Executor`` to run the variants on. The default starts a worker process for
    each processor core. On some platforms these import your script, so call ``study`` under
    ``if __name__ == "__main__":``.

    With a ``board``, each variant is also synthesized for that board's FPGA. With ``route`` it is placed and routed
    too, which needs an ECP5 board. ``force`` allows replacing files that bandweave did not write. ``progress`` is
    called with a line of text as the work goes on. Returns a ``Studied``.
    """
    leave_if_starting_worker()
    from ..reports.study import study_page  # matplotlib is slow to import.

    folder, target = Path(output), find_board(board) if board else None
    if route and not (target and target.family is ECP5):
        raise InputError(
            "--route: only an ECP5 core can be routed by itself. Name an ECP5 board with --board, or leave --route out."
        )
    for suffix, kind in (("csv", "study table"), ("html", "study page"), ("journal", "study journal")):
        check_replaceable(folder / f"study.{suffix}", kind, force=force)
    with opened_spec(spec) as checked:
        progress("Designing the spec's own core")
        checked = spec_for(target, checked)
        base = make_design(unsearched(checked))
        if sweeps and "skew_range" in sweeps:
            in_periods = partial(parse_skew, sample_rate=checked.adc.sample_rate)
            ranges = [parsed_option("--skew-range", in_periods, value) for value in sweeps["skew_range"]]
            sweeps = {**sweeps, "skew_range": ranges}
        points = swept_points(base, sweeps) if sweeps else default_points(base)
    with started_workers(executor) as pool:
        rows, resumed = _measure_all(checked, points, (target and target.name, route), folder, pool, progress)
    if not (built := [row for row in rows if "note" not in row]):
        raise InputError(f"No point of the study can be built. The first fails with: {rows[0]['note']}")

    mark_pareto(built)
    best = recommend(built, checked)
    for row in built:
        row["recommended"] = row is best
    lines = _lines_for(checked, best["keys"] if best["keys"] else _own_keys(checked, list(pinned_keys(base))))
    progress("Drawing the plots")
    files = write_files(folder, {"study.html": study_page(checked, rows, best, lines), "study.csv": _csv(rows)})
    return Studied(tuple(rows), best, best["peak_error_db"] <= checked.target_db, lines, resumed, files[1], files[0])


@contextmanager
def dask_executor(scheduler: str) -> Iterator[Executor]:
    """An executor on the Dask cluster at ``scheduler``. Its workers need the same release of bandweave."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install distributed") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot reach {scheduler} ({error}). Give one like tcp://host:8786.") from None
    with client:
        yield client.get_executor()


def _measure_all(
    spec: Spec, points: list[Point], hardware: tuple[Any, bool], folder: Path, pool: Executor, progress: Progress
) -> tuple[list[Row], int]:
    with staged(folder):
        journal = Journal(folder / "study.journal")
        # Until this study ends, an earlier one's results would pass for its own.
        for name in ("study.csv", "study.html"):
            (folder / name).unlink(missing_ok=True)
    names = [digest(spec.model_dump(mode="json"), point.keys, hardware) for point in points]
    waiting = {name: point for name, point in zip(names, points, strict=True) if journal.get(name) is None}
    # Searches are the slowest points, so they start first.
    queue = sorted(waiting, key=lambda name: waiting[name].sweep not in ("search", "spec"))
    futures = {pool.submit(measure_point, spec, waiting[name].keys, *hardware): name for name in queue}
    try:
        for done, future in enumerate(as_completed(futures), 1):
            journal.add(futures[future], future.result())
            if done % max(len(futures) // 10, 1) == 0:
                progress(f"Measured {done} of {len(futures)} points")
    except BrokenExecutor:
        raise ToolError("A worker died, perhaps for want of memory. Run the study again to go on.") from None
    finally:
        for future in futures:
            future.cancel()
    rows = []
    for name, point in zip(names, points, strict=True):
        asked = {axis: point.keys[key] for axis, key in AXES.items() if point.keys.get(key) is not None}
        rows.append({"sweep": point.sweep, **asked, **(journal.get(name) or {})})
    return rows, sum(name not in waiting for name in names)


def _own_keys(spec: Spec, keys: list[str]) -> dict[str, Any]:
    tables = spec.model_dump()
    return {key: (tables[key.split(".")[0]] or {}).get(key.split(".")[1]) for key in keys}


def _lines_for(spec: Spec, keys: Mapping[str, Any]) -> str:
    if "adc.skews" in keys:
        keys = {**keys, "adc.cable_delays": None}
    before = _own_keys(spec, list(keys))
    removed = [key for key, value in keys.items() if value is None and before[key] is not None]
    if not any(value is not None for value in keys.values()):
        return "# Keep the spec as it is.\n"
    return (f"# Remove {', '.join(removed)}, and set:\n" if removed else "") + spec_lines(keys)


def _csv(rows: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for row in rows:
        # A spreadsheet would run text that starts like a formula.
        risky = {key for key, value in row.items() if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@")}
        writer.writerow({key: f"'{value}" if key in risky else value for key, value in row.items()})
    return text.getvalue()
