from hypothesis import given
from hypothesis import strategies as st

from bandweave.design import make_design
from bandweave.design.circuit.chain import lay_out
from bandweave.design.circuit.cost import netlist_cost
from bandweave.design.circuit.netlists.adder_graph import adder_graph, odd_part, signed_digits
from bandweave.design.circuit.netlists.graph_wiring import graph_bits, wired_graph
from bandweave.design.spec.families import silicon_of
from support import make_spec


@given(st.lists(st.integers(-(2**31), 2**31 - 1) | st.integers(-999, 999), max_size=8))
def test_graph_makes_every_constant(constants):
    made = {1}
    for adder in adder_graph(constants):
        assert {adder.left, adder.right} <= made
        left, right = adder.left << adder.left_shift, adder.right << adder.right_shift
        assert (left - right if adder.subtract else left + right) == adder.value << adder.drop
        made.add(adder.value)
    assert all(abs(constant) // (constant & -constant) in made for constant in constants if constant)


@given(st.lists(st.integers(-(2**20), 2**20) | st.integers(-999, 999), max_size=12), st.booleans())
def test_wiring_makes_every_constant_with_no_more_adders_bits_or_depth(constants, negatives):
    searched, wired, depths = (
        adder_graph({odd_part(one)[0] for one in constants if one}),
        wired_graph(constants, negatives=negatives),
        {1: 0},
    )
    for adder in wired:
        left, right = adder.left << adder.left_shift, adder.right << adder.right_shift
        assert (left - right if adder.subtract else left + right) == adder.value << adder.drop
        assert adder.depth == 1 + max(depths[adder.left], depths[adder.right])
        depths[adder.value] = adder.depth
    assert {odd_part(one)[0] for one in constants if one} <= set(map(abs, depths) if negatives else depths)
    assert max(depths.values()) <= max((adder.depth for adder in searched), default=0)
    spared = sum(adder.left_shift for adder in searched if not adder.subtract)
    assert len(wired) <= len(searched)
    assert graph_bits(wired, 12) <= graph_bits(searched, 12) - (spared if len(wired) == len(searched) else 0)


def test_negative_constants_spare_bits():
    taps = make_design(make_spec()).matrix.integer_taps[0, ::2, 1].tolist()
    assert graph_bits(wired_graph(taps, negatives=True), 12) < 0.9 * graph_bits(adder_graph(taps), 12)


def test_graph_shares_adders():
    assert len(adder_graph([45, 5, -90, 360, 0])) == 2
    taps = make_design(make_spec()).matrix.integer_taps[0, ::2, 1].tolist()
    assert len(adder_graph(taps)) < 0.5 * sum(len(signed_digits(tap)) - 1 for tap in taps)


def matrix_cost(design):
    return netlist_cost(lay_out(design)["matrix"].netlist, silicon_of(design.spec))


def test_zero_taps_cost_nothing():
    design = make_design(make_spec(core__multipliers="dsp", core__coefficient_bits=10))
    nonzero = (design.matrix.integer_taps != 0).sum()
    assert nonzero < 45
    assert matrix_cost(design).dsps < nonzero
    assert matrix_cost(design).adders <= nonzero


def test_odd_words_share_each_multiplier_between_two_taps():
    design = make_design(make_spec(3, filter__order=29, core__multipliers="dsp"))
    assert matrix_cost(design).dsps <= 0.6 * (design.matrix.integer_taps != 0).sum()


def test_odd_words_share_their_summing_adders_between_two_rows():
    alone, shared = (make_design(make_spec(3, filter__order=29, core__family=key)) for key in ("cyclone5", "series7"))
    assert alone.matrix.taps == shared.matrix.taps
    assert matrix_cost(shared).adders <= matrix_cost(alone).adders - 0.35 * (shared.matrix.integer_taps != 0).sum()


def test_three_input_adders_and_side_chains_save_luts_and_change_no_bit():
    designs = [make_design(make_spec(core__family=key)) for key in ("ice40", "cyclone5", "series7")]
    assert len({design.matrix for design in designs}) == 1
    chain, side_chains, ternary = (matrix_cost(design).luts for design in designs)
    assert side_chains < 0.98 * chain
    assert ternary < 0.85 * side_chains
