"""A core that powers up in a random state. Most registers have no reset, so no output may depend on what they held."""

import random
import re

# A block that sets a memory's rows has brackets, and stays.
_REGISTERS = re.compile(r"^ *initial begin\n[^\[]*?^ *end\n", re.MULTILINE)
_EMPTY_MEMORY = re.compile(r"^( *initial for .*\] = )0;", re.MULTILINE)


def scrambled(verilog: str) -> str:
    """Random values rather than X, which would survive a tap of zero, and a running sum's differences."""
    dice = random.Random(0)

    def block(match: re.Match[str]) -> str:
        return re.sub(r"= [^;]+;", lambda _: f"= 256'h{dice.getrandbits(256):x};", match[0])

    return _EMPTY_MEMORY.sub(r"\1{8{$random}};", _REGISTERS.sub(block, verilog))
