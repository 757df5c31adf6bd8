"""Keeping input words apart, for a core that shares its multipliers over several clocks."""

from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class WordSpacer(wiring.Component):
    """Ports:
        taken: a word goes in on this clock.
        rested: no word has in the last ``clocks`` - 1. It comes straight from a register, and is high after a reset.
        overrun: a word has gone in while ``rested`` was low. It stays high until a reset.

    Latency: 1 clock to either flag.
    """

    def __init__(self, clocks: int) -> None:
        assert clocks > 1
        self._clocks = clocks
        self.heading = f"Counts the {clocks} clocks from one input word to the next. Latency: 1 clock."
        super().__init__({"taken": In(1), "rested": Out(1, init=1), "overrun": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Counts down through zero, so that its sign bit ends the wait.
        left = Signal(range(-2, self._clocks), name="clocks_left")
        with m.If(self.rested):
            m.d.sync += [left.eq(self._clocks - 3), self.rested.eq(~self.taken)]
        with m.Else():
            m.d.sync += [left.eq(left - 1), self.rested.eq(left[-1]), self.overrun.eq(self.overrun | self.taken)]
        return m


def spaced(m: Module, offered: Value, clocks: int) -> Value:
    """``offered``, but high at most once in so many ``clocks``."""
    if clocks == 1:
        return offered
    m.submodules.spacer = spacer = WordSpacer(clocks)
    m.d.comb += spacer.taken.eq(offered & spacer.rested)
    return spacer.taken
