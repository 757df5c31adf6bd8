"""The one place where a spec's keys become the kinds of its stages."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from ..spec.checked import Spec
from ..spec.families import silicon_of
from ..stages.matrix import MatrixKind, Rounding
from ..stages.mixer import MixerKind

# A rule of thumb for a table of phases in logic. A longer period takes an accumulator.
MAX_TABLE_PERIOD = 128
# Past this, the transposed form's wires set the clock on a routed ECP5.
_MOST_TRANSPOSED_SLOTS = 8

Rotation = Literal["cordic", "multipliers", "none"]


@dataclass(frozen=True)
class MatrixStyle:
    """A kind of matrix, and what the search for its taps has to know of it."""

    kind: MatrixKind
    rounding: Rounding
    adder_graphs: bool = False
    loadable: bool = False
    shared: bool = False

    @property
    def by_rows(self) -> bool:
        """Whether each row has one adder graph for all its samples."""
        return self.adder_graphs and self.rounding == "once"


_ON_ADDERS = MatrixStyle("shift_add", "each_magnitude", adder_graphs=True)
_ROW_BY_ROW = MatrixStyle("shift_add", "once", adder_graphs=True)
_ON_BLOCKS = MatrixStyle("dsp", "once")
_ON_SHARED_BLOCKS = MatrixStyle("dsp", "once", shared=True)
_ON_SHARED_ADDERS = MatrixStyle("shift_add", "once", shared=True)


def matrix_style(spec: Spec) -> MatrixStyle:
    """The style that taps are chosen for."""
    if spec.core.is_retuned:
        # In the fabric, rounding each product keeps the adders narrow.
        shared = spec.core.word_clocks > 1
        rounding: Rounding = "once" if shared or silicon_of(spec).cascade else "each_product"
        return MatrixStyle("tuned" if spec.core.tunable else "loadable", rounding, loadable=True, shared=shared)
    if spec.core.multiplier_kind == "dsp":
        return _on_blocks(spec)
    # Odd words share adders between rows, and spare blocks and a trim's spare bits serve single products.
    plain = spec.frame_words == 1 and not spec.core.takes_dsp_blocks and not spec.tracking
    return _ROW_BY_ROW if plain and spec.frame > _MOST_TRANSPOSED_SLOTS else _ON_ADDERS


def _on_blocks(spec: Spec) -> MatrixStyle:
    return _ON_SHARED_BLOCKS if spec.core.word_clocks > 1 else _ON_BLOCKS


def hardware_options(spec: Spec) -> list[tuple[MatrixStyle, Rotation]]:
    """What the chosen taps may be built as. The first is always possible."""
    style, offered = matrix_style(spec), spec.core.dsp_blocks
    rotations: list[Rotation] = ["cordic", "multipliers"] if spec.mixed_carrier else ["none"]
    styles = [style, _ON_SHARED_ADDERS] if style.adder_graphs and spec.core.word_clocks > 1 else [style]
    if not spec.core.takes_dsp_blocks or (style.adder_graphs and not offered):
        return [(one, rotations[0]) for one in styles]
    styles += [_on_blocks(spec)] if style.adder_graphs else []
    return [(one, rotation) for one in styles for rotation in rotations]


def mixer_kind(spec: Spec, step: Fraction) -> MixerKind:
    if spec.core.is_retuned:
        return "coherent" if spec.core.tunable else "tunable"
    return "table" if step.denominator <= MAX_TABLE_PERIOD else "accumulator"


def stages_called_for(spec: Spec) -> dict[str, bool]:
    """Which of the optional stages the spec's core has, ahead of any channels."""
    return {
        "trim": bool(spec.tracking),
        "tracker": bool(spec.tracking and spec.tracking.automatic),
        "tuner": spec.core.tunable,
        "channel_tuner": any(one.tunable for one in spec.channel),
        "mixer": bool(spec.mixed_carrier and not spec.channel),
    }
