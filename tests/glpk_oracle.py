"""Translate MathProg with GLPK, which shares no code with our own AMPL interpreter."""

import ctypes
import re
import tempfile
import threading
from pathlib import Path

import numpy as np
import swiglpk as glpk
from scipy import sparse

from rdl_bridge.modelling.matrix import Matrix, Names

# A bound beyond this is none.
_LARGEST = 1e100
# GLPK has one terminal hook for the whole process.
_LOCK = threading.Lock()
_OUTPUT: list[str] = []


def _hear(text: str) -> None:
    """Collect what GLPK prints.

    swiglpk keeps no reference to this hook, so it must live as long as the process.
    """
    _OUTPUT.append(text)


class GlpkError(Exception):
    pass


def translate(model_text, data_text=None, shown=None):
    """Give the matrix under GLPK's own names. The lines that the model displays go to `shown`."""
    with _LOCK, tempfile.TemporaryDirectory() as folder:
        model, data, display = (Path(folder, file) for file in ("model.mod", "data.dat", "out.txt"))
        model.write_text(model_text + "\n", encoding="utf-8")
        data.write_text(f"{data_text}end;\n", encoding="utf-8")
        _OUTPUT.clear()
        glpk.glp_term_hook(_hear)
        glpk.glp_term_out(glpk.GLP_ON if (model_text + str(data_text)).isascii() else glpk.GLP_OFF)
        translator, problem = glpk.glp_mpl_alloc_wksp(), glpk.glp_create_prob()
        try:
            if (
                glpk.glp_mpl_read_model(translator, str(model), int(data_text is not None))
                or (data_text is not None and glpk.glp_mpl_read_data(translator, str(data)))
                or glpk.glp_mpl_generate(translator, str(display))
            ):
                raise GlpkError("".join(_OUTPUT))
            glpk.glp_mpl_build_prob(translator, problem)
            return _matrix(problem)
        finally:
            glpk.glp_mpl_free_wksp(translator)
            glpk.glp_delete_prob(problem)
            if shown is not None and display.exists():
                shown += display.read_text(encoding="utf-8").split("\n")


def labels_in(text):
    """Read labels as GLPK writes them: numbers and words are bare, and other strings are quoted."""
    texts = []
    for quoted, bare in re.findall(r"('(?:[^']|'')*')|([^,()\s]+)", text):
        is_number = re.fullmatch(r"-?[0-9][0-9.e+-]*", bare)
        texts.append(float(bare) if is_number else bare or quoted[1:-1].replace("''", "'"))
    return tuple(texts)


def parted(name):
    symbol, _, rest = name.partition("[")
    return symbol, labels_in(rest[:-1])


def _flat(names):
    return Names.flat("", names)


def _matrix(problem):
    all_rows = range(1, glpk.glp_get_num_rows(problem) + 1)
    columns = range(1, glpk.glp_get_num_cols(problem) + 1)
    # GLPK keeps each objective as a row without bounds.
    rows = [row for row in all_rows if glpk.glp_get_row_type(problem, row) != glpk.GLP_FR]
    at, values = glpk.intArray(len(columns) + 1), glpk.doubleArray(len(columns) + 1)
    # Views of the two buffers: reading them through SWIG costs a call per number.
    at_view = np.ctypeslib.as_array((ctypes.c_int * (len(columns) + 1)).from_address(int(at.this)))
    values_view = np.ctypeslib.as_array(
        (ctypes.c_double * (len(columns) + 1)).from_address(int(values.this))
    )
    total = glpk.glp_get_num_nz(problem)
    indices, data, starts = np.empty(total, np.int32), np.empty(total), [0]
    for row in rows:
        size = glpk.glp_get_mat_row(problem, row, at, values)
        indices[starts[-1] : starts[-1] + size] = at_view[1 : size + 1]
        data[starts[-1] : starts[-1] + size] = values_view[1 : size + 1]
        starts.append(starts[-1] + size)
    coefficients = sparse.csr_array(
        (data[: starts[-1]], indices[: starts[-1]] - 1, starts), shape=(len(rows), len(columns))
    )
    coefficients.sort_indices()

    def numbers(getter, items):
        limits = np.array([getter(problem, item) for item in items], float)
        return np.where(np.abs(limits) > _LARGEST, np.copysign(np.inf, limits), limits)

    cost, offset = numbers(glpk.glp_get_obj_coef, columns), glpk.glp_get_obj_coef(problem, 0)
    return Matrix(
        rows=_flat(glpk.glp_get_row_name(problem, row) for row in rows),
        columns=_flat(glpk.glp_get_col_name(problem, column) for column in columns),
        coefficients=coefficients,
        row_lower=numbers(glpk.glp_get_row_lb, rows),
        row_upper=numbers(glpk.glp_get_row_ub, rows),
        lower=numbers(glpk.glp_get_col_lb, columns),
        upper=numbers(glpk.glp_get_col_ub, columns),
        integer=numbers(glpk.glp_get_col_kind, columns) != glpk.GLP_CV,
        cost=cost,
        offset=offset,
        maximize=glpk.glp_get_obj_dir(problem) == glpk.GLP_MAX,
    )
