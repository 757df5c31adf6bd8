"""``retune``: the register writes that give a running core a new band or calibration."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bandweave.design import Design, InputError, Spec
from bandweave.design.search.channel_moves import moved
from bandweave.design.search.retrimming import retrimmed
from bandweave.design.search.retuning import retuned
from bandweave.design.search.tuner.hops import hopped

from ..arguments import AnyPath, opened_spec, refuse_overwriting
from ..manifest import listed_files, load_core
from ..outputs import write_file
from ..ownership import check_replaceable


@dataclass(frozen=True)
class Retuned:
    """The register writes that ``retune`` worked out.

    ``writes`` are pairs of a byte address and a 32-bit value, to be written in order to the core's AXI4-Lite port. The
    last one commits them all. ``design`` is the ``Design`` that the core has after them, with its new
    ``peak_error_db``, ``first_output_time`` and ``warnings``. ``path`` is the JSON file that was written, or ``None``.
    """

    writes: tuple[tuple[int, int], ...]
    design: Design
    path: Path | None

    def as_json(self) -> dict[str, Any]:
        design, first = self.design, self.design.outputs[0]
        channels = [
            {"center": one.spec.band.center, "gain": one.gain, "first_output_time": one.first_output_time}
            for one in design.channels
        ]
        return {
            "writes": self.writes,
            "gain": first.gain,
            "first_output_time": first.first_output_time,
            **({"channels": channels} if channels else {}),
            "identity": self.writes[-1][1],
            "center": design.spec.band.center,
            "peak_error_db": round(design.peak_error_db, 4),
            "snr_loss_db": round(design.snr_loss_db, 4),
            "warnings": design.warnings,
        }


def retune(
    directory: AnyPath,
    spec: Spec | AnyPath,
    output: AnyPath | None = None,
    *,
    at_word: int | None = None,
    force: bool = False,
) -> Retuned:
    """Work out the register writes that give an existing core the band or the calibration of ``spec``.

    ``directory`` is the folder that ``generate`` wrote, or the manifest in it. ``spec`` is a ``Spec`` or the path of a
    spec file. If ``output`` is given, the writes are saved there as JSON, which the generated driver's ``load`` takes.
    ``force`` allows replacing a file that bandweave did not write.

    What is written depends on the core. A reloadable core gets new taps, designed within its order and word lengths. A
    core with ``tracking.host`` gets the spec's skews, gains and offsets as its trims. A tunable core gets the spec's
    center, and also its lanes' calibration if that differs from the core's own. A core with tunable channels gets the
    centers of the spec's channels.

    ``at_word`` is only for a tunable core. It is the number of the input word, counted from 0 at the reset, at which
    the new center takes effect. By default the core changes as soon as it can.

    Returns a ``Retuned``. Raises ``InputError`` if the core has no settings to write, or ``spec`` does not fit it.
    """
    core = load_core(directory)
    if at_word is not None and not core.design.tuner:
        raise InputError("--at-word: only a core with core.tunable can time a hop. Remove it.")
    if at_word is not None and not (0 <= at_word < 1 << 63 and at_word % 1 == 0):
        raise InputError(
            f"--at-word: {at_word} is not the number of an input word. Give a whole number from 0 to 2^63 - 1."
        )
    if not core.design.settings:
        mend = (
            "tracking.host" if core.design.drift else "channel.tunable" if core.design.channels else "core.reloadable"
        )
        raise InputError(f"{core.manifest}: this core is fixed. Regenerate it with {mend} = true.")
    if output:
        generated = [core.manifest, *map(core.manifest.with_name, listed_files(core.manifest))]
        refuse_overwriting(output, generated, "one of the core's files")
        refuse_overwriting(output, [] if isinstance(spec, Spec) else [spec], "the spec")
        check_replaceable(Path(output), "write list", force=force)
    with opened_spec(spec) as wanted:
        if core.design.channels or wanted.channel:
            design = moved(core.design, wanted)
        else:
            design = (hopped if core.design.tuner else retrimmed if core.design.drift else retuned)(core.design, wanted)
    result = Retuned(
        tuple(design.write_list(over=core.design, when=None if at_word is None else int(at_word))),
        design,
        Path(output) if output else None,
    )
    if output:
        write_file(output, json.dumps(result.as_json()) + "\n")
    return result
