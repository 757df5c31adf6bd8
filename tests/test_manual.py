"""The manual's commands and code, run as a reader would. docs/development.md has the conventions."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from bandweave.design import parse_spec
from bandweave.flow.cli import main
from bandweave.flow.manifest import load_core
from manual import reference
from manual_pages import blocks_of, first_missing
from support import ROOT, BusModel

PAGES = [ROOT / "README.md", *sorted(set((ROOT / "docs").glob("*.md")) - {ROOT / "docs/index.md"})]
# What a part of a spec is added to.
SPEC = {
    "adc": {"sample_rate": 1e9, "skews": [0, -0.15], "bits": 12},
    "band": {"center": 2.575e9, "width": 1e7},
}


class Reader:
    """In a folder that stands for a clone. As in a terminal, variables carry over from one command to the next."""

    def __init__(self, folder, page, monkeypatch):
        self.folder, self.monkeypatch, self.names = folder, monkeypatch, {"__name__": "__main__"}
        shutil.copytree(ROOT / "examples", folder / "examples")
        for name in ("Makefile", "pyproject.toml", "constraints.txt", "bench"):
            (folder / name).symlink_to(ROOT / name)
        (folder / ".venv").symlink_to(sys.prefix)
        programs = str(Path(sys.prefix) / "bin")
        path = [one for one in os.environ["PATH"].split(os.pathsep) if one != programs]
        # A page that sets up the environment has to work without it.
        path = path if "bin/activate\n" in page.read_text(encoding="utf-8") else [programs, *path]
        self.variables = os.environ | {"PATH": os.pathsep.join(path)}
        del self.variables["PYTEST_CURRENT_TEST"]
        monkeypatch.chdir(folder)

    def follow(self, block):
        if block.saved_as:
            name, continued = block.saved_as
            with (self.folder / name).open("a" if continued else "w", encoding="utf-8") as file:
                file.write(block.text)
        else:
            getattr(self, "sh" if block.language == "console" else block.language)(block)

    def sh(self, block):
        for command, shown in block.commands:
            done = subprocess.run(
                ["bash", "-ec", f"{command}\nenv -0 > .variables"],
                env=self.variables,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
            should_fail = any(line.startswith(("error:", "FAILED")) for line in shown)
            assert bool(done.returncode) == should_fail, done.stdout
            assert first_missing(shown, done.stdout) is None, done.stdout
            if not should_fail:
                self.variables = dict(one.split("=", 1) for one in Path(".variables").read_text().split("\0")[:-1])

    def toml(self, block):
        tables = tomllib.loads(block.text)
        parse_spec(tables | {name: keys | tables.get(name, {}) for name, keys in SPEC.items()})

    def c(self, block):
        include, body = block.text.split("\n", 1)
        Path("main.c").write_text(f"{include}\nvoid run(volatile void *base) {{{body}}}\n")
        folders = [f"-I{folder}" for folder in Path("build").iterdir()]
        subprocess.run(["g++", "-x", "c", "-Wall", "-Werror", "-fsyntax-only", *folders, "main.c"], check=True)

    def python(self, block):
        if found := re.search(r"from (\w+)_(driver|litex) import", block.text):
            (module,) = self.folder.glob(f"build/*/{found[1]}_{found[2]}.py")
            self.monkeypatch.syspath_prepend(module.parent)
            self.monkeypatch.delitem(sys.modules, module.stem, raising=False)
            self.names |= {"mmio": BusModel(load_core(module.parent).design)} if found[2] == "driver" else litex_soc()
        exec(block.text, self.names)


def litex_soc():
    from litex.build.sim import SimPlatform
    from litex.soc.integration.soc_core import SoCMini
    from litex.soc.interconnect import stream

    platform, adc = SimPlatform("SIM", []), SimpleNamespace(source=stream.Endpoint([("data", 32)]))
    return {"platform": platform, "soc": SoCMini(platform, clk_freq=int(1e8)), "adc": adc}


@pytest.mark.docs
@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda page: page.stem)
def test_a_page_runs_as_written(page, tmp_path, monkeypatch):
    reader = Reader(tmp_path, page, monkeypatch)
    for block in blocks_of(page):
        if block.is_run:
            print(f"{page.name}, line {block.line}")
            reader.follow(block)


def test_what_cannot_be_run_has_good_syntax_and_flags():
    blocks = [block for page in PAGES for block in blocks_of(page) if not block.is_run]
    assert blocks
    for block in blocks:
        if block.language == "python":
            compile(block.text, "the manual", "exec")
        for line in re.findall(r"(?m)^bandweave (.*)", block.text):
            assert main([*shlex.split(line, comments=True), "--help"]) == 0, line


@pytest.mark.parametrize(
    ("shown", "missing"),
    [
        (["Peak error -66.4 dB", "...", "PASSED on ..."], None),
        (["Peak error -60 dB"], "Peak error -60 dB"),
        (["FAILED on verilator"], "FAILED on verilator"),
        (["PASSED on verilator", "Peak error -66.1 dB"], "Peak error -66.1 dB"),
    ],
)
def test_a_wrong_figure_word_or_order_is_noticed(shown, missing):
    assert first_missing(shown, "Peak error   -66.1 dB\nSNR 62 dB\nPASSED on verilator\n") == missing


def test_the_api_reference_is_up_to_date():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run make reference"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
