"""The cocotb test: plays the script in the working folder into the Verilog, and saves what came out."""

import pickle
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock

from bandweave.sim.player import Drive, Sense, play


def _read(port: Any) -> int | None:
    try:
        return int(str(port.value), 2)
    except ValueError:
        return None


@cocotb.test()
async def play_script(dut: Any) -> None:
    player = play(pickle.loads(Path("script.pickle").read_bytes()))
    backpressure = hasattr(dut, "m_axis_tready")
    inputs = [getattr(dut, name) for name in Drive._fields[: 3 + backpressure]]
    Clock(dut.aclk, 4, "ns").start(start_high=False)
    drive, driven = next(player), Drive(-1, -1, -1, -1)
    try:
        while True:
            for port, value, before in zip(inputs, drive, driven, strict=False):
                if value != before:
                    port.value = value
            await dut.aclk.rising_edge
            valid = _read(dut.m_axis_tvalid)
            ready = _read(dut.s_axis_tready) if backpressure else 1
            drive, driven = player.send(Sense(ready, valid, _read(dut.m_axis_tdata) if valid else None)), drive
    except StopIteration as end:
        Path("traces.pickle").write_bytes(pickle.dumps(end.value))
