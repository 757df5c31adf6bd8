"""The flags that say how to read a capture, shared by every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from bandweave.design import InputError
from bandweave.lab import ReadOptions

_FLAGS: dict[str, tuple[Any, str]] = {
    "columns": (
        str,
        "The column that holds the samples, or one for each lane, with commas. Give a name, part of a name, or a "
        "number counted from 1. Where headings are numbers, =2 is the heading and @2 the second column.",
    ),
    "lane_order": (
        str,
        "For samples stored out of order: the position in the file of each sample of a group, oldest first, such as "
        "0,2,1,3. A position past the group's end is in a later group.",
    ),
    "invert": (str, "Lanes to negate, such as 1,3."),
    "dtype": (str, "The sample type of raw binary, or of text that lists bytes: int16, >i2, ri16_be, ..."),
    "header_bytes": (int, "With --dtype: bytes before the first sample."),
    "coding": (
        str,
        "How the values are coded: signed, offset_binary or twos_complement. It also applies to a file in volts.",
    ),
    "radix": (str, "The base of the numbers in a text file: decimal, hex or binary."),
    "decimal": (str, "The decimal mark: point or comma."),
    "slot_bits": (int, "The bits of each sample in a packed word."),
    "shift": (int, "Low bits to drop from each value."),
    "volts_per_code": (float, "The size of one code, for a file in volts."),
    "skip": (int, "Stored samples to leave out at the start, of all lanes together."),
    "count": (int, "Stored samples to read, of all lanes together."),
    "valid": (
        str,
        "The columns that must be high for a row to count, or none. Default: the valid and ready signals that are "
        "named like the samples' bus.",
    ),
    "recording": (str, "Which recording of a SigMF archive."),
    "clock": (str, "The signal of a VCD whose rising edges take the samples."),
}
_NAMES = ("columns", "valid")


def with_capture_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's ``options`` parameter with the flags that make it."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {name: value for name in _FLAGS if (value := arguments.pop(name)) is not None}
        for name in given.keys() & {"columns", "valid", "lane_order", "invert"}:
            items = [item.strip() for item in given[name].split(",")]
            if name not in _NAMES and not all(item.isdecimal() and len(item) < 9 for item in items):
                raise InputError(f"--{name.replace('_', '-')}: cannot read {given[name]!r}. Write numbers, like 1,0.")
            given[name] = items if name in _NAMES else list(map(int, items))
        command(options=ReadOptions(**given), **arguments)

    parameters = [one for one in inspect.signature(command).parameters.values() if one.name != "options"]
    for name, (kind, text) in _FLAGS.items():
        annotation = Annotated[kind | None, typer.Option(help=text)]  # type: ignore[valid-type]
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {one.name: one.annotation for one in parameters}
    return wrapper
