"""Long runs of a core: Verilator in a plain loop, with no Python in it."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bandweave.design import Design
from bandweave.design.circuit.hop_timing import hop_clocks
from bandweave.design.filters.tap_grid import Complexes, Integers
from bandweave.design.spec.errors import ToolError
from bandweave.design.spec.stream_words import input_buses, input_format, output_buses
from bandweave.hdl.axis import axis_members

from . import verilator
from .packing import input_bytes, output_from_bytes

_BENCH = Path(__file__).with_name("stream_bench.cpp")
_KEPT_PROGRAMS = 16


@dataclass(frozen=True)
class Run:
    """``output`` is I + jQ. The rest have an entry for each output word. With channels these are the first's."""

    output: Complexes
    clocks: Integers
    marked: NDArray[np.bool_]
    locked: NDArray[np.bool_]
    further: tuple["Run", ...] = ()


def run_compiled(
    verilog: Path,
    design: Design,
    latency: int,
    stretches: Iterable[Integers],
    writes: Sequence[tuple[int, ...]] = (),
    write_after: int = 0,
    kept: Sequence[range] | None = None,
) -> Run:
    """``writes`` start once ``write_after`` words are in, or as many as a third number in one says. A long run returns
    only the ``kept`` words of its first output."""
    with tempfile.TemporaryDirectory(prefix="bandweave-") as name:
        folder = Path(name)
        program = _program(verilog, design, folder)
        with (folder / "in.bin").open("wb") as file:
            file.writelines(input_bytes(design.spec, codes) for codes in stretches)
        np.array([(*write[:2], max([write_after, *write[2:]])) for write in writes], dtype="<u4").tofile(
            folder / "writes.bin"
        )
        patience = 2 * latency + 32 + hop_clocks(design) + design.spec.core.word_clocks
        done = subprocess.run([program, str(patience)], cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise ToolError(f"{verilog}: {done.stdout or 'the simulation failed; is the temporary folder full?'}.")
        (first, *others), buses = design.outputs, output_buses(design.spec)
        further = tuple(_output(one, folder, bus, None) for one, bus in zip(others, buses[1:], strict=True))
        return replace(_output(first, folder, buses[0], kept), further=further)


def _output(design: Design, folder: Path, bus: str, kept: Sequence[range] | None) -> Run:
    beside, size, parts = np.fromfile(folder / f"{bus}_beside.bin", "<i8"), design.output_word.width // 8, []
    with (folder / f"{bus}.bin").open("rb") as file:
        for words in [range(len(beside))] if kept is None else kept:
            file.seek(size * words.start)
            parts.append(file.read(size * len(words)))
    return Run(output_from_bytes(design, b"".join(parts)), beside >> 2, beside & 1 > 0, beside & 2 > 0)


def _program(verilog: Path, design: Design, folder: Path) -> Path:
    """The last few are kept, since a user's script often runs one core many times."""
    ports, spec = axis_members(design), design.spec

    def port_or_zero(name: str) -> str:
        return f"core.{name}" if name in ports else "0"

    macros = [f"-DBACKPRESSURE={spec.core.backpressure:d}", f"-DBUS={bool(design.registers):d}"]
    macros += [f"-DLOCKED={port_or_zero('locked')}", f"-DSPACING={spec.core.word_clocks}"]
    macros += [f"-DIN_BYTES={input_format(spec).width // 8 // spec.input_streams}"]
    outputs = zip(output_buses(spec), design.outputs, strict=True)
    each = (f"DO({bus},{one.output_word.width // 8},{port_or_zero(f'{bus}_tuser')});" for bus, one in outputs)
    macros += ["-DEACH_OUTPUT(DO)=" + "".join(each)]
    macros += ["-DEACH_INPUT(DO)=" + "".join(f"DO({bus});" for bus in input_buses(spec))]
    key = hashlib.sha256(verilog.read_bytes() + _BENCH.read_bytes() + " ".join(macros).encode()).hexdigest()[:24]
    kept = verilator.cache_folder() / "programs" / key
    if os.access(kept, os.X_OK):
        return Path(shutil.copy(kept, folder / "program"))
    shutil.copyfile(verilog, folder / "core.v")
    verilator.build_plain(Path("core.v"), spec.name, _BENCH, macros, folder)
    if verilator.keep(folder / "program", kept):
        for old in sorted(kept.parent.iterdir(), key=os.path.getmtime)[:-_KEPT_PROGRAMS]:
            old.unlink(missing_ok=True)
    return folder / "program"
