"""Reading the manual's fenced blocks, and comparing what a command prints with what a page shows."""

import re
from dataclasses import dataclass

from markdown_it import MarkdownIt

_NUMBER = r"-?\d+(?:\.\d+)?"


@dataclass(frozen=True)
class Block:
    line: int
    language: str
    text: str
    is_run: bool

    @property
    def saved_as(self):
        """The file's name, and whether this continues it."""
        found = re.match(r"# (\w+\.\w+)(, continued)?\n", self.text)
        return found and (found[1], bool(found[2]))

    @property
    def commands(self):
        """Each with the lines that it is shown to print."""
        if self.language == "sh":
            return [(self.text, [])]
        parts = (part.splitlines() for part in re.split(r"(?m)^\$ ", self.text)[1:])
        return [(command, shown) for command, *shown in parts]


def blocks_of(page):
    tokens = MarkdownIt().parse(page.read_text(encoding="utf-8"))
    return [
        Block(token.map[0] + 1, token.info, token.content, not before.content.startswith("<!-- not run: "))
        for before, token in zip(tokens, tokens[1:], strict=False)
        if token.type == "fence" and token.info != "text"
    ]


def first_missing(shown, printed):
    """The first of the ``shown`` lines that is not among the ``printed`` ones, after those before it."""
    rest = iter(printed.splitlines())
    return next((line for line in shown if line != "..." and not any(_agrees(line, one) for one in rest)), None)


def _agrees(shown, printed):
    """Another processor can round a tap the other way, and so move a figure a little."""
    shown = " ".join(shown.split())
    words = (re.escape(piece).replace(r"\.\.\.", ".*") for piece in re.split(_NUMBER, shown))
    if not (found := re.fullmatch(f"({_NUMBER})".join(words), " ".join(printed.split()))):
        return False
    pairs = zip(map(float, re.findall(_NUMBER, shown)), map(float, found.groups()), strict=True)
    return all(abs(one - other) <= 0.05 * abs(one) for one, other in pairs)
