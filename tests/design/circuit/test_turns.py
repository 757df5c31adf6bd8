"""A shared operand, on any number of turns."""

from functools import partial

import numpy as np
import pytest

from bandweave.design.circuit.arithmetic.turns import Turns, picking_clocks
from bandweave.design.circuit.netlists.netlist import Netlist, Term
from bandweave.design.circuit.stage import Circuit, Feed
from bandweave.hdl import stage_block
from support import run_bench


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_each_source_has_its_turn(count):
    netlist = Netlist()
    turns, ports = Turns(netlist, "t", netlist.valid, count), [netlist.port(f"x{at}", (-99, 99)) for at in range(count)]
    outputs = {"picked": turns.pick("picked", ports, 1), "busy": turns.busy(), "held": turns.held(ports[0])}
    circuit = Circuit(netlist, {name: Term(one) for name, one in outputs.items()}, Feed({}, 1), 1, "")
    block, rng = stage_block.StageBlock(circuit, None), np.random.default_rng(0)

    async def bench(context):
        for gap in (0, 0, 2, 1, 0):
            word = rng.integers(-99, 100, count).tolist()
            for clock in range(count + gap):
                context.set(block.i.valid, clock == 0)
                for at, value in enumerate(word):
                    context.set(getattr(block.i, f"x{at}"), value if clock == 0 else 77)
                await context.tick()
                assert context.get(block.o.busy) == (clock < count)
                if clock < count:
                    assert (context.get(block.o.picked), context.get(block.o.held)) == (word[clock], word[0])

    run_bench(block, bench)


@pytest.mark.parametrize(("count", "spacing"), [(3, 2), (5, 1), (16, 1), (17, 3), (70, 1)])
def test_many_sources_are_picked_through_a_tree(count, spacing):
    netlist, clocks, rng = Netlist(), picking_clocks(count), np.random.default_rng(0)
    turns = Turns(netlist, "t", netlist.valid, count * spacing)
    sources = [partial(netlist.port, f"x{at}", (-99, 99)) for at in range(count)]
    circuit = Circuit(
        netlist, {"picked": Term(turns.pick("picked", sources, clocks, spacing))}, Feed({}, 1), clocks, ""
    )
    block, starts = stage_block.StageBlock(circuit, None), [0, count * spacing, 2 * count * spacing + 1]
    values, picked = rng.integers(-99, 100, (3 * count * spacing + clocks + 1, count)), []

    async def bench(context):
        for clock, row in enumerate(values.tolist()):
            picked.append(context.get(block.o.picked))
            context.set(block.i.valid, clock in starts)
            for at, value in enumerate(row):
                context.set(getattr(block.i, f"x{at}"), value)
            await context.tick()

    run_bench(block, bench)
    due = [(start + at * spacing, at) for start in starts for at in range(count)]
    assert [picked[clock + clocks] for clock, _ in due] == [values[clock, at] for clock, at in due]
