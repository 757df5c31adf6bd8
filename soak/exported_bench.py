"""Running a core's exported bench, ``<name>_tb.v``."""

import subprocess
import tempfile
from pathlib import Path

from bandweave.sim.verilator import build_timed

# Icarus takes minutes over more words than this. It runs the rest, since only it knows of X.
_MOST_FOR_ICARUS = 50_000


def bench_failure(folder: Path, name: str, source: str) -> str | None:
    """The end of what the bench printed, unless it passed. ``source`` is the core's plain Verilog."""
    if len((folder / f"{name}_input.hex").read_text().splitlines()) <= _MOST_FOR_ICARUS:
        return icarus_failure(folder, name, ["-g2005", source])
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        build_timed([folder / source, folder / f"{name}_tb.v"], f"{name}_tb", Path(scratch))
        return _failure(folder, [f"{scratch}/program"])


def icarus_failure(folder: Path, name: str, arguments: list[str]) -> str | None:
    return _failure(folder, ["iverilog", "-s", f"{name}_tb", *arguments, f"{name}_tb.v"], ["vvp", "-n", "a.out"])


def _failure(folder: Path, *commands: list[str]) -> str | None:
    for command in commands:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            break
    return None if "PASS" in done.stdout else (done.stdout + done.stderr)[-600:]
