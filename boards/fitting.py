"""What a board means for the core on it."""

from collections.abc import Iterator
from typing import Any

from bandweave.design import Design, Spec
from bandweave.design.circuit.cost import estimate_cost
from bandweave.design.spec.errors import SpecError
from bandweave.design.spec.families import FAMILIES
from bandweave.design.spec.spec_file import with_keys
from bandweave.design.stages.cautions import clock_caution

from .catalog import Board
from .usage import LABELS, estimated_use, offered_by

# Of the family's fastest grade, by the end of the device's name.
_SLOWER_GRADES = {"F-6": 0.78, "F-7": 0.88, "-1": 0.8, "-1L": 0.8, "I7": 0.85}


def spec_for(board: Board | None, spec: Spec) -> Spec:
    """``spec`` with the board's family, DSP blocks and their columns, where it names none."""
    if not board:
        return spec
    if spec.core.family not in (None, board.family.key):
        raise SpecError(f'core.family: {board.name} is "{board.family.key}", not "{spec.core.family}". Remove the key.')
    keys: dict[str, Any] = {"core.family": board.family.key}
    if spec.core.takes_dsp_blocks and spec.core.dsp_blocks is None:
        # Where the choice is the tool's, blocks that would miss the clock are no use.
        too_slow = spec.needed_clock > 0.85e6 * _reach_mhz(board, with_dsps=True)
        multipliers = board.dsps * board.family.block_multipliers
        keys["core.dsp_blocks"] = 0 if too_slow and spec.core.multipliers == "auto" else multipliers
    if spec.core.takes_dsp_blocks and board.dsp_columns and not spec.core.dsp_columns:
        keys["core.dsp_columns"] = board.dsp_columns
    return with_keys(spec, keys)


def board_cautions(board: Board | None, design: Design) -> Iterator[str]:
    """What the design's own warnings, which assume the fastest grade and any size, do not say."""
    if not board:
        return
    yield from _size_caution(board, design)
    if not any(warning.startswith("This core needs") for warning in design.warnings):
        yield from clock_caution(design.spec, _reach_mhz(board, with_dsps=estimate_cost(design).dsps > 0), board.name)


def _size_caution(board: Board, design: Design) -> Iterator[str]:
    used = estimated_use(design)
    if short := {name: offered for name, offered in offered_by(board).items() if used[name] > offered}:
        needs = " and ".join(f"{used[name]} {LABELS[name]} of {offered}" for name, offered in short.items())
        mends = dict.fromkeys(mend for name in short for mend in _mends(design, name))
        yield (
            f"--board: by the estimate the core does not fit {board.name}: it needs {needs}. "
            f"Take a larger board, or {', or '.join(mends)}."
        )


def _mends(design: Design, resource: str) -> Iterator[str]:
    spec = design.spec
    if resource == "block_rams" and spec.core.snapshot:
        yield "lower core.snapshot"
        return
    if resource == "dsp_blocks" and design.matrix.kind == "dsp" and spec.core.multiplier_kind == "dsp":
        yield 'set core.multipliers = "auto"'
        return
    yield "lower filter.order" if spec.filter.order else "ask for less accuracy in filter.peak_error_db"
    if spec.samples_per_clock > spec.adc.lanes:
        yield "raise core.clock" if spec.core.clock else "lower core.samples_per_clock"


def _reach_mhz(board: Board, *, with_dsps: bool) -> float:
    silicon = FAMILIES[board.family.key]
    grade = next((share for end, share in _SLOWER_GRADES.items() if board.device.endswith(end)), 1.0)
    return grade * ((silicon.dsp_mhz if with_dsps else silicon.mhz) or 0)
