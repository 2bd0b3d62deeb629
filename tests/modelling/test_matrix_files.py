"""MPS and LP files are read whole or refused, and run on every back end."""

import numpy as np
import pytest
import swiglpk as glpk
from hypothesis import given
from hypothesis import strategies as st

import rdl_bridge as rdl
from rdl_bridge.modelling import mps

FIXED = """NAME          MIX
OBJSENSE
    MAX
ROWS
 N  PROFIT    $ a comment
 L  THE OVEN
 E  MIX
COLUMNS
    BREAD     PROFIT               3   THE OVEN             2
              MIX                  1
    MARKER    'MARKER'                 'INTORG'
    CAKE      PROFIT               5   THE OVEN             3
              MIX                 -1
    MARKER    'MARKER'                 'INTEND'
    IDLE      PROFIT               0
RHS
              THE OVEN            14   PROFIT             -10
RANGES
    R         MIX                  9
BOUNDS
 UP B         CAKE                 9
 LO B         IDLE                 2
ENDATA
"""
LP = """max
 profit: 3 BREAD + 5 CAKE + 10
st
 oven: 2 BREAD + 3 CAKE <= 14
 MIX: BREAD - CAKE >= 0
bounds
 IDLE >= 2
general
 CAKE
end
"""


@pytest.mark.parametrize(("name", "text"), [("m.mps", FIXED), ("m.LP", LP)], ids=["mps", "lp"])
@pytest.mark.sampled(every=3, among="stand-in")
def test_a_file_runs_on_every_back_end(backend, written, name, text):
    # With 3 cakes there is room for only 2.5 loaves, which the mix forbids.
    result = rdl.Model(written(name, text)).solve(backend=backend)
    assert (result.status, result.objective, result.violations) == ("optimal", 32, [])
    assert result.variables["columns"].to_dict() == {"BREAD": 4, "CAKE": 2, "IDLE": 2}
    assert result["rows"]["level"].tolist() == [14, 2]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("ENDATA\n", "", "no ENDATA"),
        (
            "              MIX                  1",
            "              MIXX                 1",
            "line 10: no row is named 'MIXX'",
        ),
        (
            "              MIX                 -1",
            "              PROFIT              -1",
            "line 13: .* is repeated",
        ),
        ("   14", "  1x4", "line 17: '1x4' is no number"),
        (
            " LO B         IDLE                 2",
            " UP B         IDLE                -2",
            "IDLE has an upper bound below 0",
        ),
        (" LO B ", " SC B ", "SC is no bound"),
        (" LO B ", " LO C ", "a second vector, C"),
        ("ENDATA", "QUADOBJ\nENDATA", "QUADOBJ is no section"),
    ],
)
def test_a_fault_in_an_mps_file_is_named(written, old, new, said):
    with pytest.raises(rdl.ModelError, match=said):
        rdl.Model(written("m.mps", FIXED.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new"),
    [("<= 14", "+ 1 <= 14"), ("+ 10", "+ [ CAKE ^ 2 ] / 2"), ("end\n", ""), (LP, "hello")],
)
def test_an_lp_file_that_cannot_be_read_whole_is_refused(written, old, new):
    with pytest.raises(rdl.ModelError, match=r"m\.lp"):
        rdl.Model(written("m.lp", LP.replace(old, new)))


LIMITS = st.sampled_from(
    [
        (glpk.GLP_LO, -2.5, np.inf),
        (glpk.GLP_UP, -np.inf, -3),
        (glpk.GLP_DB, -1, 4),
        (glpk.GLP_FX, 2, 2),
        (glpk.GLP_LO, 0, np.inf),
    ]
)


@given(
    st.lists(LIMITS, min_size=1, max_size=3),
    st.lists(st.tuples(LIMITS, st.booleans()), min_size=1, max_size=3),
    st.booleans(),
    st.data(),
)
def test_what_glpk_writes_is_read_back(tmp_path, rows, columns, is_fixed, source):
    entries = [[source.draw(st.integers(-4, 4)) / 2 for _ in columns] for _ in rows]
    glpk.glp_term_out(glpk.GLP_OFF)
    lp = glpk.glp_create_prob()
    glpk.glp_add_rows(lp, len(rows))
    glpk.glp_add_cols(lp, len(columns))
    for n, (limits, is_integer) in enumerate(columns, 1):
        glpk.glp_set_col_bnds(lp, n, *limits)
        glpk.glp_set_col_kind(lp, n, glpk.GLP_IV if is_integer else glpk.GLP_CV)
        glpk.glp_set_obj_coef(lp, n, n)
    for n, limits in enumerate(rows, 1):
        at, values = glpk.intArray(len(columns) + 1), glpk.doubleArray(len(columns) + 1)
        for place, value in enumerate(entries[n - 1], 1):
            at[place], values[place] = place, value
        glpk.glp_set_row_bnds(lp, n, *limits)
        glpk.glp_set_mat_row(lp, n, len(columns), at, values)
    glpk.glp_write_mps(
        lp, glpk.GLP_MPS_DECK if is_fixed else glpk.GLP_MPS_FILE, None, str(tmp_path / "m.mps")
    )
    glpk.glp_delete_prob(lp)
    matrix = mps.read((tmp_path / "m.mps").read_text(), "m.mps")
    assert matrix.coefficients.toarray().tolist() == entries
    assert list(zip(matrix.row_lower, matrix.row_upper)) == [row[1:] for row in rows]
    assert list(zip(zip(matrix.lower, matrix.upper), matrix.integer)) == [
        (column[1:], flag) for column, flag in columns
    ]
    assert matrix.cost.tolist() == list(range(1, len(columns) + 1))


@given(
    st.lists(
        st.sampled_from([*FIXED.splitlines(), " x", " UP", "    a b c d e f g", "OBJNAME MIX"])
    )
)
def test_any_lines_are_a_matrix_or_a_clear_error(lines):
    try:
        assert len(mps.read("\n".join(lines), "m.mps").columns)
    except rdl.ModelError as error:
        assert str(error).startswith("m.mps, line ")
