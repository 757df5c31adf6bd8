"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="The spec, a TOML file.")]
CoreFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder that generate wrote, or a manifest in it.")]
OutputFolder = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write into.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that bandweave did not write.")]
LaneFiles = Annotated[
    bool,
    typer.Option("--lane-files", help="Each file holds one lane. Give each capture's files together, in lane order."),
]
OutputSpec = Annotated[Path, typer.Option("--output", "-o", metavar="NEW.toml", help="The new spec to write.")]
BoardName = Annotated[
    str | None, typer.Option("--board", metavar="NAME", help="The board, as bandweave boards lists it.")
]
TopKind = Annotated[
    str | None,
    typer.Option(
        "--top",
        metavar="KIND",
        help="The board's top level: selftest, which checks the core on the board, or adc, which connects it to the "
        "ADC's pins. Default: adc if the spec names those pins.",
    ),
]
