"""The mixer's arithmetic: rotation, rounding and saturation."""

import math
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .arithmetic import add_with_carry
from .pipeline import register, symmetric


def iq_layout(bits: int) -> data.StructLayout:
    return data.StructLayout({"i": signed(bits), "q": signed(bits)})


class Rotator(wiring.Component):
    """Turns a complex sample by the angle in a control word, one sample a clock.

    Ports:
        re, im: signed integers no larger than ``bounds``.
        control: see ``MixerPlan``. Bit i is due ``control_times[i]`` clocks after its sample.
        out: ``i`` and ``q``: the turned sample times the stages' gain, over 2^output_shift, rounded half to even
            and saturated to ``output_bits``.
        saturating: high a clock before a saturated sample is on ``out``.

    Latency: 2·stages + 5 clocks. A stage picks its sign on one clock and adds on the next, so no path has logic
    in front of a carry chain.
    """

    def __init__(
        self, bounds: tuple[int, int], shifts: tuple[int, ...], *, output_shift: int, output_bits: int
    ) -> None:
        self._bounds, self._shifts = bounds, shifts
        self._output_shift, self._output_bits = output_shift, output_bits
        self.control_times = [1 + 2 * stage for stage in range(len(shifts))] + [1 + 2 * len(shifts)] * 2
        self.latency = 2 * len(shifts) + 5
        super().__init__(
            {
                "re": In(symmetric(bounds[0])),
                "im": In(symmetric(bounds[1])),
                "control": In(len(shifts) + 2),
                "out": Out(iq_layout(output_bits)),
                "saturating": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        x, y = register(m, self.re, "x0"), register(m, self.im, "y0")
        x_bound, y_bound = self._bounds
        radius = math.hypot(x_bound, y_bound)
        for stage, shift in enumerate(self._shifts):
            clockwise = self.control[stage]
            # One bit below the unit rides along as the carry. Inverting it with the rest negates exactly.
            from_y = register(m, _inverted_if(~clockwise, y.shift_right(shift - 1)), f"from_y{stage}")
            from_x = register(m, _inverted_if(clockwise, x.shift_right(shift - 1)), f"from_x{stage}")
            radius = radius * math.hypot(1, 2.0**-shift) + 1
            x_bound, y_bound = (
                min(own + (other >> shift) + 1, math.ceil(radius))
                for own, other in ((x_bound, y_bound), (y_bound, x_bound))
            )
            new_x = add_with_carry(register(m, x, f"x{stage}_d"), from_y.shift_right(1), from_y[0])
            new_y = add_with_carry(register(m, y, f"y{stage}_d"), from_x.shift_right(1), from_x[0])
            x = register(m, new_x, f"x{stage + 1}", symmetric(x_bound))
            y = register(m, new_y, f"y{stage + 1}", symmetric(y_bound))

        swap, half_turn = self.control[-2], self.control[-1]
        bound = max(x_bound, y_bound)
        i, i_overflow = self._finish(m, Mux(swap, y, x), swap ^ half_turn, bound, "i")
        q, q_overflow = self._finish(m, Mux(swap, x, y), half_turn, bound, "q")
        m.d.comb += [self.out.i.eq(i), self.out.q.eq(q), self.saturating.eq(i_overflow | q_overflow)]
        return m

    def _finish(self, m: Module, value: Value, negate: Value, bound: int, name: str) -> tuple[Value, Value]:
        """Negate, round and saturate, in four clocks. Also whether it overflowed, a clock sooner."""
        shift, bits = max(self._output_shift, 0), self._output_bits
        half = (1 << shift) >> 1
        inverted = register(m, _inverted_if(negate, value), f"{name}_inverted")
        total = add_with_carry(inverted, Const(half, signed(shift + 1)), register(m, negate, f"{name}_negate"))
        total = register(m, total, f"{name}_total", symmetric(bound + half))

        word = total.shift_right(shift).shift_left(shift - self._output_shift)
        word = Cat(word, word[-1].replicate(max(bits - len(word), 0)))
        lowest = word[0] & total[:shift].any() if shift else word[0]
        overflow = register(m, word[bits - 1 :].any() & ~word[bits - 1 :].all(), f"{name}_overflow")
        negative = register(m, word[-1], f"{name}_negative")
        rounded = register(m, Cat(lowest, word[1 : bits - 1]), f"{name}_rounded")
        saturated = Cat(Mux(overflow, (~negative).replicate(bits - 1), rounded), negative)
        return register(m, saturated, f"{name}_out"), overflow


def _inverted_if(condition: Value, value: Value) -> Value:
    return (value.as_unsigned() ^ condition.replicate(len(value))).as_signed()
