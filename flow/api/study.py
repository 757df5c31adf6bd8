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
    """``rows`` have the columns of ``study.csv``. ``resumed`` of them came from an earlier run."""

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
    """Measure many variants of ``spec`` with the bit-true model, and write ``study.csv`` and ``study.html``.

    ``sweeps`` gives values for any of method, order, coefficient_bits, input_bits, internal_bits, output_bits,
    lanes, width and skew_range; every combination is tried. Points run on ``executor``, by default one process a
    core. With a ``board`` each is also synthesized for its FPGA, and with ``route`` placed and routed (ECP5 only).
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
