"""cocotb: a core with backpressure between cocotbext-axi's source and sink."""

import random

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from bandweave.flow.manifest import load_core
from bandweave.sim import exact_output


@cocotb.test(timeout_time=100, timeout_unit="us")
async def no_sample_is_lost(dut):
    rng = random.Random(0)
    dut.aresetn.value = 0
    Clock(dut.aclk, 4, "ns").start()
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.aclk)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.aclk)
    source.set_pause_generator(iter(lambda: rng.random() < 0.1, None))
    sink.set_pause_generator(iter(lambda: rng.random() < 0.6, None))
    await ClockCycles(dut.aclk, 4)
    dut.aresetn.value = 1

    codes = np.random.default_rng(0).integers(-2048, 2048, 1000)
    expected = exact_output(load_core("core.json").design, codes)
    await source.send(codes.astype("<i2").tobytes())
    received = b"".join([bytes((await sink.recv()).tdata) for _ in expected])
    np.testing.assert_array_equal(np.frombuffer(received, "<i2").reshape(-1, 2) @ [1, 1j], expected)
