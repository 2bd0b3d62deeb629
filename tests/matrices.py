"""Make small matrices, and compare them."""

import time
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st
from scipy import sparse

from rdl_bridge.modelling.comparing.judging import Side, compare
from rdl_bridge.modelling.matrix import Matrix, Names

SEEDS = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def matrix(entries, row_lower, row_upper, lower, upper, integer, cost, prefix="x"):
    return Matrix(
        Names.flat("row", [f"{prefix}_row{n}" for n in range(len(entries))]),
        Names.flat("column", [f"{prefix}{n}" for n in range(len(cost))]),
        sparse.csr_array(np.array(entries, float)),
        *(np.array(limits, float) for limits in (row_lower, row_upper, lower, upper)),
        np.array(integer, bool),
        np.array(cost, float),
    )


def qualities_of(model):
    return model.lower, model.upper, model.integer, model.cost


def under_other_names(model, rng):
    order = rng.permutation(len(model.cost))
    entries, columns = model.coefficients.toarray(), (each[order] for each in qualities_of(model))
    made = matrix(entries[:, order], model.row_lower, model.row_upper, *columns, "y")
    return replace(made, offset=model.offset)


def report(first, second, seconds=60, **options):
    return compare([Side("a", first), Side("b", second)], time.monotonic() + seconds, **options)
