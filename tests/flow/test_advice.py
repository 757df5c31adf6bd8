"""Advice leads somewhere: each mend that a refusal names gives a core."""

import ast
import re
from functools import cache

import pytest

from bandweave.boards.catalog import find_board
from bandweave.boards.fitting import spec_for
from bandweave.design import InputError, make_design, parse_spec
from bandweave.design.search.retrimming import retrimmed
from bandweave.flow.api.generate import check_size
from following_advice import changed, followed, mends_in
from refusals import REFUSALS, SMALL, TRACKED, Refusal, order_alone
from support import ROOT


@cache
def _design(spec):
    check_size(spec, spec.filter.order or 0)
    design = make_design(spec)
    check_size(spec, design.order)
    return design


def core_for(tables, board=None):
    """The steps of ``generate`` that can refuse a spec."""
    return _design(spec_for(board and find_board(board), parse_spec(tables)))


def mended(case, tables, message):
    """The tables with each of the message's mends made in turn."""
    unused = dict(case.choices)
    for mend in mends_in(message):
        words = next((words for words in case.choices if words in mend), None)
        unused.pop(words, None)
        result = followed(tables, mend) if words is None else changed(tables, case.choices[words])
        assert result, f"nothing follows from: {mend}"
        print(f"  {mend}")
        yield result
    assert not unused


@pytest.mark.parametrize(
    "case", [pytest.param(case, id=case.cause, marks=[pytest.mark.long] if case.long else []) for case in REFUSALS]
)
def test_each_mend_gives_a_core(case):
    tables = changed(SMALL, case.keys)
    with pytest.raises(InputError, match=re.escape(case.cause)) as refused:
        core_for(tables, case.board)
    print(message := str(refused.value))
    assert re.match(r"[a-z_.]+: ", message)
    for result in mended(case, tables, message):
        core_for(result, case.board)


@pytest.mark.parametrize(
    ("keys", "order"),
    [
        (order_alone(263) | {"core.samples_per_clock": 128}, 263),
        (order_alone(263) | {"core.samples_per_clock": 96, "adc.skews": [0, 0.11, -0.12], "filter.order": 401}, 401),
        ({"core.clock": "7.7 MHz", "output.decimation": 8}, 263),
    ],
    ids=["a set order", "odd words", "a chosen order, a clock and a decimator"],
)
def test_the_word_and_the_order_offered_for_too_many_taps_fit(keys, order):
    tables = changed(SMALL, keys)
    with pytest.raises(InputError, match="taps in hardware") as refused:
        check_size(parse_spec(tables), order)
    narrower, shorter = (parse_spec(followed(tables, mend)) for mend in mends_in(str(refused.value)))
    # The manual's count: (order + 1)·P, doubled for odd P.
    for size, length in ((narrower.samples_per_clock, order), (shorter.samples_per_clock, shorter.filter.order)):
        assert 16_000 < (length + 1) * size * (2 if size % 2 else 1) <= 33_000
    assert shorter.filter.peak_error_db is None


HOSTED = changed(SMALL, TRACKED | {"tracking.host": True})
RETRIMS = [
    Refusal("past the range of the core's trims", {"adc.skews": [0, -0.1541]}),
    Refusal("past the range of the core's trims", {"adc.gains": [1, 1.037]}),
    Refusal("past the range of the core's trims", {"adc.offsets": [0, 71.5]}),
    Refusal("takes only new skews", {"band.center": "2.5317 GHz"}),
    Refusal("lane 0 is the reference", {"adc.skews": [0.21, 0.0573]}),
    Refusal("lane 0 is the reference", {"adc.gains": [1.13, 1.137]}),
    Refusal("lane 0 is the reference", {"adc.skews": None, "adc.cable_delays": ["1.3 ns", "0.4384 ns"]}),
    Refusal("trims cannot improve on that", {"filter.peak_error_db": -57.1}),
]


@pytest.mark.parametrize("case", RETRIMS, ids=lambda case: " ".join(case.keys))
def test_each_mend_for_new_trims_gives_them(case):
    core, tables = core_for(HOSTED), changed(HOSTED, case.keys)
    with pytest.raises(InputError, match=case.cause) as refused:
        retrimmed(core, parse_spec(tables))
    print(refused.value)
    for mend in mends_in(str(refused.value)):
        if "egenerate from this spec" in mend:
            retrimmed(core_for(tables), parse_spec(tables))
        else:
            retrimmed(core, parse_spec(followed(tables, mend)))


# These refuse a retuning, a plan or a file, and are tested with those.
OTHER_JOBS = {"retuning.py", "hops.py", "channel_moves.py", "planner.py", "text_encoding.py"}
WITHOUT_A_SPEC = ["not valid TOML", "generated only for a board"]
# No spec is known that reaches these.
WITHOUT_A_CASE = ["filters together reach only", "no decimator meets", "no resampler meets"]


def wordings():
    """Where each refusal is worded, and its text without the parts that are filled in."""
    paths = [*(ROOT / "design").rglob("*.py"), ROOT / "boards/fitting.py", ROOT / "flow/api/generate.py"]
    for path in (path for path in paths if path.name not in OTHER_JOBS):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = ast.unparse(node.func) if isinstance(node, ast.Call) else None
            is_conflict = isinstance(node, ast.Yield) and path.name in ("conflicts.py", "tunable.py", "rates.py")
            is_invalid = called == "ValueError" and path.parent.name == "spec"
            if is_conflict or is_invalid or called in ("SpecError", "InputError", "Shortfall"):
                texts = [one.value for one in ast.walk(node) if isinstance(getattr(one, "value", None), str)]
                # One with no words of its own passes another's on.
                if re.search("[a-z]{4}", "".join(texts)):
                    yield f"{path.name}:{node.lineno}", texts


def test_every_refusal_has_a_case():
    causes = [*(case.cause for case in [*REFUSALS, *RETRIMS]), *WITHOUT_A_SPEC, *WITHOUT_A_CASE]
    found = list(wordings())
    assert len(found) > 70
    missing = [place for place, texts in found if not any(cause in text for cause in causes for text in texts)]
    assert not missing, "add a spec that provokes each to tests/refusals.py"
