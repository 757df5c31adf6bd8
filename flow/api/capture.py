"""``capture``: raw lane samples from a board, through its UART."""

import io
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import serial

from bandweave.boards.host_link import IDENTIFY, LANES, raw_words, top_greeting
from bandweave.boards.uart import BAUD
from bandweave.design import InputError, Spec
from bandweave.design.filters.tap_grid import Integers
from bandweave.design.spec.errors import ToolError
from bandweave.design.spec.stream_words import input_format, wire_coding

from ..arguments import AnyPath, Progress, refuse_overwriting, silent
from ..manifest import listed_files, load_core
from ..outputs import write_file
from ..ownership import check_replaceable, remember

_KIND = "raw capture"
_SILENCE_SECONDS = 2.0
_QUIET_SECONDS = 0.1
# Longer than any snapshot takes to send.
_MOST_DRAINING_SECONDS = 15.0


@dataclass(frozen=True)
class Captured:
    """The raw samples that ``capture`` read from a board.

    ``codes`` is an array of signed ADC codes with the lanes interleaved, oldest first and starting with lane 0.
    ``path`` is the file that was written, which holds the same samples in the ADC's own coding. ``warnings`` names each
    lane whose code never changed.
    """

    codes: Integers
    path: Path
    warnings: tuple[str, ...]


def capture(
    directory: AnyPath, port: str, output: AnyPath, *, force: bool = False, progress: Progress = silent
) -> Captured:
    """Read consecutive raw ADC samples from a board over its UART, and save them to ``output``.

    ``directory`` is the folder that ``build`` wrote, and the board must be running its bitstream, with the ``"adc"``
    top level. ``port`` is the serial port, such as ``"/dev/ttyUSB1"`` or ``"COM4"``.

    ``output`` must end in ``.npy``. It gets the samples coded and justified as the ADC gives them, so ``calibrate``
    reads it with no options. ``force`` allows replacing a file that bandweave did not write. ``progress`` is called
    with a line of text as the transfer starts.

    Returns a ``Captured``. Raises ``InputError`` if the port cannot be used, and ``BandweaveError`` if the board does
    not answer as expected.
    """
    core, path = load_core(directory), Path(output)
    spec = core.design.spec
    if path.suffix != ".npy":
        raise InputError(f"{path}: cannot tell what to write. End the name in .npy.")
    files = listed_files(core.manifest)
    if not (spec.pins and spec.pins.lanes and any(name.startswith(f"{spec.name}_top.") for name in files)):
        raise InputError(
            f"{core.manifest}: this folder has no ADC top, the board design that reads the ADC's pins. Give the spec "
            "[pins], and run build with --board."
        )
    refuse_overwriting(path, map(core.manifest.with_name, files), "one of the core's files")
    check_replaceable(path, _KIND, force=force)
    try:
        with serial.Serial(port, BAUD, write_timeout=_SILENCE_SECONDS) as line:
            octets = _fetch(line, spec, progress)
    except (serial.SerialException, OSError, ValueError) as error:
        raise InputError(
            f"--port: cannot use {port} ({error}). Check its name, and that nothing else has it."
        ) from None
    codes, (zero, position), array = _signed_codes(spec, octets), wire_coding(spec), io.BytesIO()
    np.save(array, ((codes + zero) << position).astype(np.int32))
    remember([write_file(path, array.getvalue())], _KIND)
    return Captured(codes, path, _warnings(spec, codes))


def _fetch(line: serial.Serial, spec: Spec, progress: Progress) -> bytes:
    # A transfer that was interrupted goes on to its end.
    line.timeout, deadline = _QUIET_SECONDS, time.monotonic() + _MOST_DRAINING_SECONDS
    while line.read(4096):
        if time.monotonic() > deadline:
            raise ToolError(
                f"{line.port}: the device never stops sending, so it is not a board that runs the ADC top. Check "
                "--port."
            )
    line.timeout, greeting = _SILENCE_SECONDS, top_greeting(spec)
    if not (answer := _ask(line, IDENTIFY, len(greeting))):
        raise ToolError(f"{line.port}: no answer. Check the port, that the ADC top is loaded, and the ADC's clock.")
    if answer != greeting:
        raise ToolError(f"{line.port}: the board runs another design. Load this folder's bitstream.")
    size = raw_words(spec) * input_format(spec).width // 8
    progress(f"Reading {raw_words(spec) * spec.samples_per_clock} samples")
    octets = _ask(line, LANES, size)
    # A byte that was lost or gained on the way would shift every lane after it.
    if len(octets) != size or _ask(line, IDENTIFY, len(greeting)) != greeting:
        raise ToolError(f"{line.port}: {len(octets)} of {size} bytes came, or some were garbled. Try again.")
    return octets


def _ask(line: serial.Serial, command: str, size: int) -> bytes:
    line.write(command.encode())
    octets = b""
    while len(octets) < size and (more := line.read(min(size - len(octets), 1024))):
        octets += more
    return octets


def _signed_codes(spec: Spec, octets: bytes) -> Integers:
    words, scale = input_format(spec), spec.adc.full_scale
    slots = np.frombuffer(octets, np.uint8).reshape(-1, words.slot_bits // 8) @ (1 << np.arange(0, words.slot_bits, 8))
    return ((slots >> words.position) - wire_coding(spec)[0] + scale) % (2 * scale) - scale


def _warnings(spec: Spec, codes: Integers) -> tuple[str, ...]:
    lanes = codes.reshape(-1, spec.adc.lanes).T
    return tuple(
        f"Lane {lane} stays at code {own[0]}. Check its pins, and the signal."
        for lane, own in enumerate(lanes)
        if not np.ptp(own)
    )
