"""Laying out a new core's registers."""

import json
import zlib

from ..spec.advice import rounded_down
from ..spec.errors import SpecError
from ..stages.design import Design
from ..stages.registers import RegisterMap, Registers

_IDENTITY = Registers(
    "identity",
    "reading",
    32,
    (0,),
    "A checksum of the core's structure. A write list fits only a core with the identity that it was made for",
)
_COMMANDS = (
    Registers("begin", "command", 32, (0,), "Write the value of IDENTITY here before writing any settings. Reads 0"),
    Registers(
        "commit",
        "command",
        32,
        (0,),
        "Write the value of IDENTITY here to make all the settings below take effect at once. Reads 0",
    ),
)
_SNAPSHOT = Registers(
    "snapshot", "switch", 1, (0,), "Write 1 to store the next raw samples. Reads 1 until they are all there"
)
_SATURATED = {"saturated": "An output has saturated. Write 1 to this bit to clear it"}
_TORN = {"torn": "Settings were written with no valid write to BEGIN since the reset, so COMMIT is refused"}
_SLIPPED = {"slipped": "One lane's stream got too far ahead of another's. Only a reset clears this"}
_OVERRUN = {"overrun": "A word came less than core.clocks_per_word clocks after another. Only a reset clears this"}
# The settings lie together, so that one comparison finds them all.
_ROLES = "switch", "setting", "reading"


def plan_registers(design: Design) -> RegisterMap | None:
    """The stages' registers, from the output back, between the map's own."""
    # What only observes comes last, so that the others keep their addresses with or without it.
    spec, plans = design.spec, sorted((node.plan for node in design.nodes[::-1]), key=lambda plan: plan.only_observes)
    wanted = sorted((one for plan in plans for one in plan.registers(spec)), key=lambda one: _ROLES.index(one.role))
    own = [flag for plan in plans for flag in plan.flags(spec).items()]
    # The first flag is the one that a host polls, so it is bit 0.
    flags = dict(own[:1]) | _SATURATED | (_TORN if design.settings else {}) | dict(own)
    flags |= _SLIPPED if spec.core.lane_ports else {}
    flags |= _OVERRUN if spec.core.can_overrun else {}
    if design.settings:
        wanted[:0] = _COMMANDS
    if spec.core.snapshot:
        meaning = "The stored samples as signed codes, oldest first, starting with lane 0"
        wanted += [_SNAPSHOT, Registers("sample", "reading", spec.adc.bits, (0,) * spec.core.snapshot, meaning)]
    status = Registers("status", "switch", len(flags), (0,), "Flags, one to a bit")
    return RegisterMap.packed(_identity(design), [_IDENTITY, status, *wanted], flags) if wanted else None


def _identity(design: Design) -> int:
    """A digest of all that a write list depends on."""
    spec, matrix, first = design.spec, design.matrix, design.outputs[0]
    mixer, output = first.mixer, first.output
    # In this order, a core that is generated again keeps the identity that an earlier release gave it.
    shape: list[object] = [
        *(spec.adc.lanes, spec.adc.bits, spec.adc.coding, spec.adc.justify, spec.samples_per_clock),
        *(matrix.order, matrix.lag, matrix.loadable.tolist(), matrix.coefficient_bits, matrix.fraction_bits),
        *(matrix.guard_bits, output.shift, output.bits, mixer.rounded_shifts, mixer.phase_bits),
        *(matrix.rounding, mixer.rotation, *filter(None, [spec.core.snapshot])),
    ]
    others = (node.plan for node in reversed(first.path) if node.plan not in (matrix, mixer, output))
    shape += [
        part for plan in (*others, *filter(None, [design.tuner, design.channel_tuner])) for part in plan.shape(spec)
    ]
    return zlib.crc32(json.dumps(shape).encode())


def _offset_load(design: Design) -> float:
    """The largest offset register's value, as a share of the first that it cannot hold."""
    block = design.registers and design.registers.blocks.get("offset")
    if not block:
        return 0.0
    return max(abs(part) for pair in design.matrix.constants for part in pair) / (1 << (block.bits - 1))


def holds_offsets(design: Design) -> bool:
    return _offset_load(design) < 1


def check_offsets(design: Design) -> None:
    if not holds_offsets(design):
        # A tenth under the limit, since the registers also hold the rounding's bias.
        share = rounded_down(90 / _offset_load(design), 2)
        raise SpecError(
            "adc.offsets: too large for the offset registers. Subtract most of each offset ahead of the core, and "
            f"leave at most {share:g} % of it in adc.offsets."
        )
