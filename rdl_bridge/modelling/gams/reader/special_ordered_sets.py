"""Write the special ordered sets of a model as exact linear rows over binary columns.

The last index of an SOS variable runs over the members of one set. A set of type 1 has at most one
member above 0. A set of type 2 has at most two, which are neighbours among those in the model.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from rdl_bridge.modelling.gams.reader.symbols import SOS_WIDTHS, Symbol
from rdl_bridge.modelling.matrix import Family, Matrix, Names


def enforced(matrix: Matrix, columns: Mapping[Symbol, np.ndarray]) -> Matrix:
    """`columns` has the keys of each variable, in the matrix's order. Ours come after them."""
    start = 0
    for variable, keys in columns.items():
        if variable.subtype in SOS_WIDTHS:
            matrix = _with_sets(matrix, variable, keys, start)
        start += len(keys)
    return matrix


def _with_sets(matrix: Matrix, variable: Symbol, keys: np.ndarray, start: int) -> Matrix:
    """Each member gets a binary column, which lets it, and in type 2 the next one, be above 0."""
    if not variable.domain:
        return matrix
    labels = variable.decode(keys)
    order = np.lexsort(labels[::-1])
    columns, size = start + order, len(keys)
    if matrix.lower[columns].any() or np.isinf(variable.records("prior").get(keys)).any():
        raise variable.place.unsupported(
            f"the {variable.subtype} variable {variable.name}, with a lower bound or relaxed,"
        )
    is_first = np.arange(size) == 0
    for codes in labels[:-1]:
        is_first[1:] |= np.diff(codes[order]) != 0
    most = _implied_upper_bounds(matrix)[columns]
    if len(unbounded := columns[np.isinf(most)]):
        raise variable.place.unsupported(
            f"the {variable.subtype} member {matrix.columns[unbounded[0]]}, with no upper bound,"
        )
    members, sets, width = np.arange(size), np.cumsum(is_first) - 1, len(matrix.columns)
    followers = members[~is_first & (SOS_WIDTHS[variable.subtype] == 2)]
    ones, height = np.ones(size), size + int(is_first.sum())
    added = sparse.csr_array(
        (
            np.r_[ones, -most, -most[followers], ones],
            (
                np.r_[members, members, followers, size + sets],
                np.r_[columns, width + members, width + followers - 1, width + members],
            ),
        ),
        (height, width + size),
    )
    added.eliminate_zeros()
    each, firsts = (
        Names([Family(variable.name, variable.table(family_keys), is_auxiliary=True)])
        for family_keys in (keys[order], keys[order][is_first])
    )
    widened = sparse.hstack([matrix.coefficients, sparse.csr_array((len(matrix.rows), size))])
    return replace(
        matrix,
        rows=matrix.rows + each + firsts,
        columns=matrix.columns + each,
        coefficients=sparse.csr_array(sparse.vstack([widened, added])),
        row_lower=np.r_[matrix.row_lower, np.full(height, -np.inf)],
        row_upper=np.r_[matrix.row_upper, np.zeros(size), np.ones(height - size)],
        lower=np.r_[matrix.lower, np.zeros(size)],
        upper=np.r_[matrix.upper, ones],
        integer=np.r_[matrix.integer, np.ones(size, bool)],
        cost=np.r_[matrix.cost, np.zeros(size)],
    )


def _implied_upper_bounds(matrix: Matrix) -> np.ndarray:
    """Tighten the bounds by each row alone. This holds for columns whose lower bound is 0."""
    entries, upper_bounds = matrix.coefficients.tocoo(), matrix.upper.copy()
    for values, limits in ((entries.data, matrix.row_upper), (-entries.data, -matrix.row_lower)):
        ends = np.where(values > 0, matrix.lower[entries.col], matrix.upper[entries.col])
        room = limits - np.bincount(entries.row, values * ends, len(limits))
        at = np.flatnonzero(values > 0)
        np.minimum.at(upper_bounds, entries.col[at], room[entries.row[at]] / values[at])
    return np.maximum(upper_bounds, 0)
