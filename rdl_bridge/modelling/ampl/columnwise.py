"""Gather the terms that a variable or an arc gives to rows which were declared before it."""

from collections import defaultdict

import numpy as np

from rdl_bridge.modelling.ampl.declarations import Declaration
from rdl_bridge.modelling.ampl.evaluation import Evaluator
from rdl_bridge.modelling.ampl.forms import Linear, total
from rdl_bridge.modelling.ampl.frames import Frame
from rdl_bridge.modelling.keys import ABSENT, Columns, Keys

_ROW_KINDS = {"obj": ("minimize", "maximize")}


class ColumnTerms:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        # By the name of a row: its subscripts, the columns and their coefficients.
        self._given: dict[str, list[tuple[Columns, np.ndarray, np.ndarray]]] = defaultdict(list)

    def add(self, variable: Declaration, outer: Frame, columns: np.ndarray) -> None:
        evaluator = self._evaluator
        for phrase in (
            attribute for attribute in variable.attributes if attribute.data == "columnwise"
        ):
            word, indexing, target, value = phrase.children
            name, listed = target.children
            frame, owners, _ = evaluator.indexing.expand(indexing, outer)
            row = evaluator.declared(name, frame)
            if row.kind not in _ROW_KINDS.get(word, ("constraint",)):
                raise frame.error(f"`{word}` does not apply to the {row.kind} {name}")
            if frame.size:
                subscripts = evaluator.subscripts(listed, frame)
                evaluator.store.bound(row, subscripts, frame.size, frame)
                factors = evaluator.number(value, frame) if value else np.ones(frame.size)
                if not np.isfinite(factors).all():
                    raise frame.error("a coefficient is infinite")
                signed = -factors if word == "from" else factors
                self._given[row.name].append((subscripts, columns[owners], signed))

    def of(self, row: Declaration, keys: Keys) -> Linear:
        """Give the terms of these members of a row. Those of dropped members are left out."""
        forms = [Linear(np.zeros(keys.size))]
        for subscripts, columns, coefficients in self._given.get(row.name, ()):
            at = keys.find(subscripts, len(columns))
            is_kept = at != ABSENT
            forms.append(
                Linear(forms[0].constant, at[is_kept], columns[is_kept], coefficients[is_kept])
            )
        return total(forms)
