"""Writes docs/api.md from the docstrings of the public names."""

import dataclasses
import importlib
import inspect
import re
from collections.abc import Iterator
from typing import Any

from . import DOCS

PAGE = DOCS / "api.md"
_HEAD = """# Python API

<!-- Made from the docstrings by make reference. -->

These names keep working from release to release; all others are private. [Commands and Python](commands.md#from-python)
has examples. Where a function takes a `spec`, that is a file's path or a `Spec`.
"""
_PACKAGES = "flow", "design", "hdl", "sim", "lab"
# Of classes that also have private members without an underscore, those that are promised.
_MEMBERS = {
    "Design": "order gain first_output_time peak_error_db snr_loss_db warnings ideal_filters quantized_filters "
    "channels",
    "AdcModel": "from_spec capture analog",
    "Signal": "sample",
    "Scene": "codes",
    "Capture": "read blocks reading",
    "Simulated": "passed",
    "Built": "passed",
    "Streamed": "holds",
}
# Their fields are the designer's own, or the spec's keys.
_OPAQUE = "Design", "Spec"


def page() -> str:
    return "\n\n".join([_HEAD.rstrip(), *(part for name in _PACKAGES for part in _package(name))]) + "\n"


def _package(name: str) -> Iterator[str]:
    package = importlib.import_module(f"bandweave.{name}")
    yield from (f"## `{package.__name__}`", _prose(package).partition(". ")[0].rstrip(".") + ".")
    public = {name: getattr(package, name) for name in package.__all__}
    told = set(public) | set(_OPAQUE)
    for name, thing in public.items():
        yield from _entry(name, thing)
        result: Any = inspect.signature(thing).return_annotation if inspect.isfunction(thing) else None
        if getattr(result, "__module__", "").startswith("bandweave") and result.__name__ not in told:
            told.add(result.__name__)
            yield from _entry(result.__name__, result, is_result=True)


def _entry(name: str, thing: Any, *, is_result: bool = False) -> Iterator[str]:
    yield f"### `{name}`"
    if not callable(thing):
        yield ", ".join(f"`{one}`" for one in thing)
        return
    is_made_by_users = not (is_result or name in _OPAQUE or name.endswith("Error"))
    if is_made_by_users:
        yield f"```text\n{_call(name, thing.__init__ if inspect.isclass(thing) else thing)}\n```"
    yield _prose(thing)
    if is_result and dataclasses.is_dataclass(thing):
        fields = (one.name for one in dataclasses.fields(thing) if not one.name.startswith("_"))
        yield "Fields: " + ", ".join(f"`{one}`" for one in fields) + "."
    if members := _MEMBERS.get(name, "").split():
        yield "\n".join(_member(name, getattr(thing, name)) for name in members)


def _member(name: str, member: Any) -> str:
    call = _call(name, member) if inspect.isfunction(member) or inspect.ismethod(member) else name
    return f"- `{' '.join(call.split())}`: {' '.join(_prose(member).split())}"


def _call(name: str, function: Any) -> str:
    """Without types, which name private modules."""
    parts: list[str] = []
    for one in inspect.signature(function).parameters.values():
        if one.kind is one.KEYWORD_ONLY and "*" not in parts:
            parts.append("*")
        default = "..." if callable(one.default) else repr(one.default)
        if one.name != "self":
            parts.append(one.name if one.default is one.empty else f"{one.name}={default}")
    lines = [f"{name}("]
    for part in parts:
        if len(lines[-1] + part) > 76:
            lines.append("    ")
        lines[-1] += f"{part}, "
    return "\n".join(line.rstrip() for line in lines).removesuffix(",") + ")"


def _prose(thing: Any) -> str:
    """As Markdown. Lines that are indented once, as under "Ports:", become a list."""
    if not (text := inspect.getdoc(thing)):
        raise LookupError(f"{thing!r} is public, and has no docstring")
    text = re.sub(r"(?m)^    (\S.*?): ", r"- `\1`: ", text.replace("``", "`"))
    text = re.sub(r"(?m)^ {8}", "  ", text).replace(":\n- ", ":\n\n- ")
    pieces = text.split("`")
    pieces[::2] = [re.sub(r"[*<]", r"\\\g<0>", piece) for piece in pieces[::2]]
    return "`".join(pieces)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
