"""The blocks of the board tops, in Amaranth's simulator."""

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from bandweave.boards.capture import LaneGearbox, Snapshot
from bandweave.boards.catalog import BOARDS, ECP5, ICE40, find_board
from bandweave.boards.pll import choose_pll
from bandweave.boards.selftest import Verdict
from bandweave.boards.uart import UartReceiver, UartTransmitter
from bandweave.design import InputError
from support import decode_uart, make_spec, run_bench, uart_levels


@pytest.mark.parametrize("error", [0.975, 1, 1.025])
def test_receiver_takes_back_to_back_bytes_at_a_slightly_wrong_rate(error):
    receiver, data, received = UartReceiver(40), b"\x00\xff\x55\xa3S", []
    levels = [1, *uart_levels(data), 1, 1]

    async def bench(context):
        for clock in range(int(40 * error * len(levels))):
            context.set(receiver.line, levels[int(clock / 40 / error)])
            if context.get(receiver.o.valid):
                received.append(context.get(receiver.o.payload))
            await context.tick()

    run_bench(receiver, bench)
    assert bytes(received) == data


@pytest.mark.parametrize(("port", "text"), [("passed", b"PASS\r\n"), ("failed", b"FAIL\r\n")])
def test_verdict_goes_out_on_the_uart(port, text):
    m, line = Module(), []
    m.submodules.verdict = verdict = Verdict()
    m.submodules.transmitter = transmitter = UartTransmitter(9)
    m.d.comb += [transmitter.i.payload.eq(verdict.o.payload), transmitter.i.valid.eq(verdict.o.valid)]
    m.d.comb += verdict.o.ready.eq(transmitter.i.ready)

    async def bench(context):
        for clock in range(2200):
            context.set(getattr(verdict, port), clock > 200)
            context.set(verdict.repeat, clock == 1000)
            line.append(context.get(transmitter.line))
            await context.tick()

    run_bench(m, bench)
    assert all(line[:200])
    assert decode_uart(line, 9) == 2 * text


@pytest.mark.parametrize("strobed", [False, True])
def test_snapshot_sends_consecutive_words(strobed):
    snapshot, sent = Snapshot(32, depth=8, strobed=strobed), []

    async def bench(context):
        for clock in range(600):
            context.set(snapshot.tdata, 0x01000000 + clock)
            context.set(snapshot.tvalid, clock % 2)
            context.set(snapshot.trigger, clock in (10, 40, 300))
            context.set(snapshot.o.ready, clock % 3 == 0)
            if context.get(snapshot.o.valid & snapshot.o.ready):
                sent.append(context.get(snapshot.o.payload))
            await context.tick()

    run_bench(snapshot, bench)
    words = np.frombuffer(bytes(sent), "<u4") - 0x01000000
    assert words.tolist() == [*range(11, 27, 2), *range(301, 317, 2)]


def test_snapshot_sends_words_of_one_byte():
    snapshot, sent = Snapshot(8, depth=8), []

    async def bench(context):
        context.set(snapshot.tvalid, 1)
        context.set(snapshot.o.ready, 1)
        for clock in range(200):
            context.set(snapshot.tdata, clock)
            context.set(snapshot.trigger, clock == 10)
            if context.get(snapshot.o.valid):
                sent.append(context.get(snapshot.o.payload))
            await context.tick()

    run_bench(snapshot, bench)
    assert sent == list(range(11, 19))


@pytest.mark.parametrize(("samples", "clocks"), [(6, 1), (2, 5)])
def test_gearbox_keeps_every_sample_in_order(samples, clocks):
    m, words = Module(), []
    m.domains += [ClockDomain("sync"), ClockDomain("adc")]
    spec = make_spec(core__samples_per_clock=samples, core__clocks_per_word=clocks, adc__justify="msb")
    m.submodules.gearbox, times = (gearbox := LaneGearbox(spec)), []

    async def adc(context):
        for clock in range(300):
            context.set(gearbox.lanes, (2 * clock + 1) << 12 | 2 * clock)
            await context.tick("adc")

    async def core(context):
        for clock in range(90 * clocks):
            if context.get(gearbox.tvalid):
                words.append(context.get(gearbox.tdata).to_bytes(2 * samples, "little"))
                times.append(clock)
            await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6, domain="adc")
    simulator.add_clock(0.997e-6 * samples / 2 / clocks)
    simulator.add_testbench(adc)
    simulator.add_testbench(core)
    simulator.run()
    assert len(words) > 80
    assert np.frombuffer(b"".join(words), "<u2").tolist() == list(range(0, 16 * samples * len(words), 16))
    assert min(np.diff(times)) == clocks


def test_pll_is_never_slower_than_needed():
    assert choose_pll(ECP5, 25, 250).mhz == 250
    assert choose_pll(ECP5, 25, 500).mhz == 400
    assert choose_pll(ICE40, 12, 40).mhz == 12 * 54 / 16
    for board in BOARDS:
        assert 61.44 <= choose_pll(board.family, board.platform().default_clk_frequency / 1e6, 61.44).mhz < 63


def test_board_names():
    assert find_board("ULX3S-25F").device == "LFE5U-25F-6"
    assert find_board("arty_a7_100").device == "xc7a100ticsg324-1L"
    with pytest.raises(InputError, match="Did you mean icebreaker"):
        find_board("ice_breaker")
