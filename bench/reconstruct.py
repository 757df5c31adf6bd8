"""``reconstruct`` against SciPy's upfirdn and a mixer on the same taps, from file to file; and its memory."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.signal import upfirdn

from bandweave.design import Design, load_spec, make_design
from bandweave.flow import reconstruct

SPEC = Path(__file__).parent.parent / "examples/paper.toml"
TIMED_SAMPLES = 50_000_000


def with_scipy(design: Design, capture: Path, output: Path) -> None:
    codes = np.load(capture)
    filtered = upfirdn(2 * design.ideal_filters[0], codes, down=2)[design.order // 2 : len(codes) // 2]
    times = design.first_output_time + 2 * np.arange(len(filtered))
    np.save(output, (filtered * np.exp(-2j * np.pi * design.spec.carrier * times)).astype(np.complex64))


def write_capture(path: Path, samples: int) -> None:
    """In pieces: a child process inherits this one's peak memory."""
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<i2", "fortran_order": False, "shape": (samples,)})
        for seed in range(samples // 10**6):
            np.random.default_rng(seed).integers(-2048, 2048, 10**6, dtype="<i2").tofile(file)


def seconds(run: Callable[[], object], output: Path) -> float:
    times = []
    for _ in range(3):
        output.unlink(missing_ok=True)
        started = time.perf_counter()
        run()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def peak_megabytes(capture: Path, output: Path) -> float:
    command = [Path(sys.executable).with_name("bandweave"), "reconstruct", SPEC, capture, "-o", output]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return usage.ru_maxrss / 1024


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        capture, ours, theirs = (Path(folder, f"{name}.npy") for name in ("capture", "ours", "theirs"))
        memory = []
        for samples in (10**7, 10**8):
            write_capture(capture, samples)
            memory.append(peak_megabytes(capture, ours))
        write_capture(capture, TIMED_SAMPLES)
        design = make_design(load_spec(SPEC))
        our_time = seconds(lambda: reconstruct(SPEC, capture, ours), ours)
        their_time = seconds(lambda: with_scipy(design, capture, theirs), theirs)
        difference = np.max(np.abs(np.load(ours) - np.load(theirs)))
    print(f"reconstruct: {TIMED_SAMPLES / our_time / 1e6:.0f} MS/s; SciPy: {TIMED_SAMPLES / their_time / 1e6:.1f} MS/s")
    print(f"{their_time / our_time:.1f} times as fast; the outputs differ by at most {difference:.1g} codes")
    print(f"Peak memory: {memory[0]:.0f} MB for 10^7 samples, {memory[1]:.0f} MB for 10^8")
    return int(their_time < 10 * our_time or memory[1] > 1.1 * memory[0] or difference > 0.01)


if __name__ == "__main__":
    sys.exit(main())
