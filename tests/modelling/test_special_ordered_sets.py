"""Special ordered sets give the optimum that enumeration finds."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import examples

import rdl_bridge as rdl

MODEL = """Set g / a, b /, i / 1*4 /; Parameter gain(g,i); SOS{width} Variable x(g,i); Variable z;
    Equation total, room(g); total.. z =e= sum((g,i), gain(g,i) * x(g,i));
    room(g).. sum(i, x(g,i)) =l= 3; {bounds}
    Model m / all /; solve m using {kind} max z;"""
GAINS = st.lists(st.integers(-3, 9), min_size=4, max_size=4)


def solved(gains, width, kind="mip", bounds="x.up(g,i) = 2;", text=MODEL):
    data = {(g, i + 1): gain for g, row in zip("ab", gains) for i, gain in enumerate(row)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "m.gms")
        path.write_text(text.format(width=width, kind=kind, bounds=bounds))
        return rdl.Model(path, {"gain": data}).solve(backend="gms-open")


def best(gains, width):
    """The best neighbour gets 2 of the 3 units, and the next one the rest."""
    windows = (sorted(gains[n : n + width], reverse=True) for n in range(len(gains)))
    return max(sum(units * max(gain, 0) for units, gain in zip((2, 1), w)) for w in windows)


@settings(max_examples=examples(25))
@given(GAINS, GAINS, st.sampled_from([1, 2]))
def test_each_set_has_one_member_or_two_neighbours(first, second, width):
    result = solved([first, second], width)
    assert result.objective == pytest.approx(best(first, width) + best(second, width))
    assert len(result["x"]) == 8


def test_a_row_may_give_the_bound_and_rmip_drops_the_sets():
    gains = [[9, 0, 0, 8], [0] * 4]
    assert solved(gains, 2, bounds="").objective == 3 * 9
    assert solved(gains, 2, kind="rmip").objective == 2 * 9 + 8


def test_a_member_with_no_bound_is_named():
    with pytest.raises(rdl.ModelError, match=r"x\[a,1\], with no upper bound"):
        solved([[-1] * 4] * 2, 1, bounds="", text=MODEL.replace("=l= 3", "=g= 3"))


@pytest.mark.parametrize(("index", "call"), [("", "twice"), ("n", "twice(3)")])
def test_two_conditions_may_choose_the_head_of_a_macro(written, index, call):
    lines = [
        f"$if x{index}==x $macro twice \\",
        f"$if not x{index}==x $macro twice(n) \\",
        f"  2 * {index or 3}",
        f"Variable z; Equation e; e.. z =e= {call}; Model m / e /; solve m using lp min z;",
    ]
    assert rdl.Model(written("m.gms", "\n".join(lines))).solve(backend="gms-open").objective == 6
