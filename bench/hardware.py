"""Routes the paper's core on an ECP5-25F, and times ``generate``."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

from bandweave.boards.route import route_ecp5, synthesize_ecp5

ROOT = Path(__file__).parent.parent
SEEDS = (1, 2, 3)


def main() -> int:
    folder = ROOT / "build" / "bench" / "paper"
    started = time.perf_counter()
    command = [Path(sys.executable).with_name("bandweave"), "generate", ROOT / "examples/paper.toml", "-o", folder]
    subprocess.run(command, check=True)
    seconds = time.perf_counter() - started
    synthesize_ecp5((folder / "paper.v").read_text(), "paper", folder)
    runs = []
    for seed in SEEDS:
        runs.append(route_ecp5(folder, device="25k", seed=seed, target_mhz=350))
        print(f"seed {seed}: {runs[-1]}", flush=True)
    mhz = statistics.median(run.mhz for run in runs)
    print(f"median {mhz:.1f} MHz; generate took {seconds:.1f} s")
    return 0 if mhz >= 250 and runs[0].dsps == 0 and seconds < 5 else 1


if __name__ == "__main__":
    sys.exit(main())
