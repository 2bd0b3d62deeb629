import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from support import examples

from rdl_bridge.modelling.matrix import Matrix, Names
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.solvers import doubletons, highs

DEFINED, BOUNDED, OTHER_ROWS = 5, 3, 2


def random_lp(seed):
    """Five free columns are each tied to one bounded column by an equation."""
    rng, width = np.random.default_rng(seed), DEFINED + BOUNDED
    entries = np.zeros((DEFINED + OTHER_ROWS, width))
    entries[:DEFINED, :DEFINED] = np.diag(rng.uniform(1, 3, DEFINED) * rng.choice([-1, 1], DEFINED))
    entries[:DEFINED, DEFINED] = rng.uniform(1, 3, DEFINED)
    entries[DEFINED:] = rng.normal(size=(OTHER_ROWS, width))
    limits, is_free = entries @ rng.uniform(0, 1, width), np.arange(width) < DEFINED
    order = rng.permutation(width)
    return Matrix(
        rows=Names.flat("", map(str, range(len(entries)))),
        columns=Names.flat("", map(str, range(width))),
        coefficients=sparse.csr_array(entries[:, order]),
        row_lower=limits - np.r_[np.zeros(DEFINED), rng.uniform(0.1, 1, OTHER_ROWS)],
        row_upper=limits,
        lower=np.where(is_free, -np.inf, 0)[order],
        upper=np.where(is_free, np.inf, 1)[order],
        integer=np.zeros(width, bool),
        cost=rng.normal(size=width),
        offset=2.5,
        maximize=bool(seed % 2),
    )


@settings(max_examples=examples(30))
@given(st.integers(0, 10**6))
def test_substitution_gives_the_levels_and_marginals_of_the_whole_lp(seed):
    matrix = random_lp(seed)
    whole = highs.solve(matrix, SolverOptions())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(doubletons, "MANY", DEFINED)
        assert len(doubletons.Substitution.of(matrix).rows) == DEFINED
        reduced = highs.solve(matrix, SolverOptions())
    for name in ("objective", "values", "row_marginals", "column_marginals"):
        assert getattr(reduced, name) == pytest.approx(getattr(whole, name), abs=1e-7)
