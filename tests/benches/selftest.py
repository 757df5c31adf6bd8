"""cocotb: runs the self-test from a reset, and writes down its verdict."""

from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles


@cocotb.test()
async def verdict(dut):
    dut.rst.value = 1
    Clock(dut.clk, 4, "ns").start()
    await ClockCycles(dut.clk, 8)
    dut.rst.value = 0
    seen = []
    for clocks in (500, 1000, 1000):
        await ClockCycles(dut.clk, clocks)
        seen.append(f"{dut.passed.value}{dut.failed.value}")
    Path("verdict").write_text(" ".join(seen))
