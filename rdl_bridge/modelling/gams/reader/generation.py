"""Generate the matrix of a solve statement."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rdl_bridge.modelling.gams.reader import nodes, special_ordered_sets
from rdl_bridge.modelling.gams.reader.evaluation import Evaluator, Terms
from rdl_bridge.modelling.gams.reader.frames import ONE_ROW
from rdl_bridge.modelling.gams.reader.functions import without_eps
from rdl_bridge.modelling.gams.reader.symbols import Symbol, SymbolTable
from rdl_bridge.modelling.matrix import Family, Matrix, Names

Members = Mapping[Symbol, np.ndarray]
"""These are the keys of each equation's rows, or of each variable's columns."""

# A constant below this is taken for a rounding error of terms that cancel.
_NOISE = 1e-9
# Keys are numbered through a table if it needs no more places than this for each of them.
_PLACES_PER_KEY = 4


class Generated(NamedTuple):
    matrix: Matrix
    rows: Members
    columns: Members


def generate(solve: nodes.Solve, evaluator: Evaluator, symbols: SymbolTable) -> Generated:
    rows: dict[Symbol, np.ndarray] = {}
    terms: dict[Symbol | None, list[tuple[int, Terms]]] = {}
    limits, height = [], 0
    for definition in solve.definitions:
        frame, keys = evaluator.rows(definition.target, definition.domain, ONE_ROW)
        constant = np.zeros(len(frame))
        for part in evaluator.terms(definition.body, frame, np.ones(len(frame))):
            if part.variable is None:
                with np.errstate(invalid="ignore"):
                    constant += np.bincount(part.rows, without_eps(part.coefficients), len(frame))
            elif np.isfinite(part.coefficients).all():
                terms.setdefault(part.variable, []).append((height, part))
            else:
                raise definition.domain.place.error("a coefficient is infinite or undefined")
        limits.append(_limits(definition, constant))
        rows[definition.target.symbol], height = keys, height + len(keys)
    coefficients, columns = _assembled(terms, height, symbols)
    if solve.objective and solve.objective not in columns:
        raise solve.place.error(f"the objective variable {solve.objective.name} is in no row")

    row_lower, row_upper = np.hstack(limits)
    filled = np.diff(coefficients.indptr) > 0
    if len(empty := np.flatnonzero(~filled & ((row_lower > _NOISE) | (row_upper < -_NOISE)))):
        names = _names(rows)
        owner = names.locate(empty[0])[0].name
        place = next(d.domain.place for d in solve.definitions if d.target.symbol.name == owner)
        raise place.error(f"{names[empty[0]]} has no variables and cannot hold")
    if not filled.all():
        rows, coefficients = dict(_kept(rows, filled)), coefficients[np.flatnonzero(filled)]

    def by_column(values: list[float]) -> np.ndarray:
        return np.repeat(values, [len(keys) for keys in columns.values()])

    def attribute(name: str) -> np.ndarray:
        return np.concatenate(
            [without_eps(v.records(name).get(keys)) for v, keys in columns.items()]
        )

    discrete = ("binary", "integer") if solve.has_integers else ()
    integer = by_column([v.subtype in discrete for v in columns])
    matrix = Matrix(
        rows=_names(rows),
        columns=_names(columns),
        coefficients=coefficients,
        row_lower=row_lower[filled],
        row_upper=row_upper[filled],
        lower=attribute("lo"),
        upper=attribute("up"),
        # An infinite priority relaxes a variable.
        integer=integer & (attribute("prior") < np.inf) if integer.any() else integer,
        cost=by_column([float(v is solve.objective) for v in columns]),
        maximize=solve.maximize,
    )
    _check(matrix, solve)
    if solve.has_integers:
        matrix = special_ordered_sets.enforced(matrix, columns)
    return Generated(matrix, rows, columns)


def _check(matrix: Matrix, solve: nodes.Solve) -> None:
    if len(crossed := np.flatnonzero(~(matrix.lower <= matrix.upper + _NOISE))):
        raise solve.place.error(f"the bounds of {matrix.columns[crossed[0]]} contradict each other")
    if solve.objective is None:
        _require_square(matrix, solve)


def _require_square(matrix: Matrix, solve: nodes.Solve) -> None:
    """Refuse a system of equations that may have more than one solution."""
    from scipy.sparse.linalg import splu

    is_free = matrix.lower < matrix.upper
    if (matrix.row_lower != matrix.row_upper).any() or is_free.sum() != len(matrix.rows):
        raise solve.place.unsupported("a cns that is no square system of equations")
    try:
        splu(sparse.csc_array(matrix.coefficients[:, np.flatnonzero(is_free)]))
    except RuntimeError:
        raise solve.place.unsupported("a cns that is singular") from None


def _limits(definition: nodes.Definition, constant: np.ndarray) -> np.ndarray:
    lower = np.where(definition.relation in ("=l=", "=n="), -np.inf, 0.0 - constant)
    upper = np.where(definition.relation in ("=g=", "=n="), np.inf, 0.0 - constant)
    if not ((lower < np.inf) & (upper > -np.inf)).all():
        raise definition.domain.place.error("a right-hand side is infinite or undefined")
    return np.array([lower, upper])


def _names(members: Members) -> Names:
    return Names(Family(symbol.name, symbol.table(keys)) for symbol, keys in members.items())


def _kept(members: Members, is_kept: np.ndarray) -> Members:
    flags = np.split(is_kept, np.cumsum([len(keys) for keys in members.values()]))
    return {
        symbol: keys[flag] for (symbol, keys), flag in zip(members.items(), flags) if flag.any()
    }


def _numbered(parts: list[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
    """List the distinct keys of some arrays in order, and give each key's place in that list."""
    span = max(int(keys.max(initial=-1)) for keys in parts) + 1
    if span > _PLACES_PER_KEY * sum(map(len, parts)):
        distinct = np.unique(np.concatenate(parts))
        return distinct, [distinct.searchsorted(keys) for keys in parts]
    is_used = np.zeros(span, bool)
    for keys in parts:
        is_used[keys] = True
    if is_used.all():
        return np.arange(span), parts
    places = np.cumsum(is_used) - 1
    return np.flatnonzero(is_used), [places[keys] for keys in parts]


def _assembled(
    terms: dict[Symbol | None, list[tuple[int, Terms]]], height: int, symbols: SymbolTable
) -> tuple[sparse.csr_array, Members]:
    """Assemble the matrix, and use up the `terms`. As in GAMS, a column needs a non-zero."""
    size = sum(len(part.rows) for parts in terms.values() for _, part in parts)
    rows, places, values = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size)
    columns, width, filled = {}, 0, 0
    for variable in [symbol for symbol in symbols.by_name.values() if symbol in terms]:
        parts = terms.pop(variable)
        columns[variable], numbers = _numbered([part.keys for _, part in parts])
        while parts:
            (first_row, part), number = parts.pop(), numbers.pop()
            span = slice(filled, filled := filled + len(number))
            rows[span], places[span], values[span] = (
                part.rows,
                number,
                without_eps(part.coefficients),
            )
            rows[span] += first_row
            places[span] += width
        width += len(columns[variable])
    coefficients = sparse.csr_array((values, (rows, places)), shape=(height, width))
    coefficients.eliminate_zeros()
    is_used = np.zeros(width, bool)
    is_used[coefficients.indices] = True
    if is_used.all():
        return coefficients, {variable: keys for variable, keys in columns.items() if len(keys)}
    return coefficients[:, np.flatnonzero(is_used)], _kept(columns, is_used)
