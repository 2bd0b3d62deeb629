"""Compile the solve statement, where GAMS checks a model's equations."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.place import NotLinearError, Place, Statement
from rdl_bridge.modelling.gams.reader.symbols import BOUNDS, SOS_WIDTHS, Symbol, SymbolTable

_LINEAR = ("lp", "mip", "rmip")
# A model of one of these types is taken if its equations are in fact linear.
_WIDER = ("nlp", "dnlp", "qcp", "minlp", "rminlp", "miqcp", "rmiqcp", "cns")
_CONTINUOUS = ("lp", "nlp", "dnlp", "qcp", "cns")


class Clauses(NamedTuple):
    model: str
    model_type: str
    direction: str
    objective: str


def clauses(body: Statement, place: Place) -> Clauses:
    name, *words = re.findall(r"[^\s,]+", body.text) or [""]
    # GAMS goes by the first letters: us, use, min and minimazing all do.
    by_keyword = {
        "u" if w[0] in "uU" else w[:3].lower(): next_word
        for w, next_word in zip(words[::2], words[1::2])
    }
    direction = next((word for word in ("min", "max") if word in by_keyword), None)
    model_type = by_keyword.get("u", "").lower()
    if model_type == "cns" and len(words) == 2:
        return Clauses(name, model_type, "", "")
    if direction is None and model_type not in ("", *_LINEAR, *_WIDER):
        raise place.unsupported(f"the model type {model_type}")
    if not model_type or direction is None:
        raise place.error(
            "syntax error: a solve reads solve MODEL using TYPE minimizing VARIABLE",
            35 if model_type and len(words) == 2 else None,
        )
    if len(words) > 4:
        raise place.unsupported(f"a solve with {words[4]}")
    return Clauses(name, model_type, direction, by_keyword[direction])


def compiled(
    body: Statement, place: Place, symbols: SymbolTable, defined: Mapping[Symbol, nodes.Definition]
) -> nodes.Solve:
    name, model_type, direction, objective_name = clauses(body, place)
    model = symbols.need(name, place, "model")
    if model_type not in (*_LINEAR, *_WIDER):
        raise place.unsupported(f"the model type {model_type}")
    if model.refusal:
        raise model.refusal
    if not model.equations:
        raise place.error(f"the model {name} has no equations", 241)
    for equation in model.equations:
        if model_type in _WIDER and isinstance(refusal := equation.refusal, NotLinearError):
            raise refusal.place.unsupported(f"{equation.name}, in which {refusal.cause},")
    variables = {
        variable for equation in model.equations for variable in _variables_in(equation, defined)
    }
    objective = symbols.need(objective_name, place, "variable") if objective_name else None
    if objective:
        _check_objective(objective, variables, place)
    for variable in variables:
        is_misplaced = model_type in _CONTINUOUS and variable.subtype in SOS_WIDTHS
        if variable.subtype not in BOUNDS or is_misplaced:
            raise variable.place.unsupported(f"the {variable.subtype} variable {variable.name}")
        if model_type in _CONTINUOUS and variable.subtype in ("binary", "integer"):
            raise place.error(f"the discrete variable {variable.name} needs mip or rmip", 65)
    for symbol in (*variables, *model.equations):
        symbol.assigned = True
    definitions = tuple(defined[equation] for equation in model.equations)
    return nodes.Solve(model, definitions, model_type, objective, direction == "max", place)


def _check_objective(objective: Symbol, variables: set[Symbol], place: Place) -> None:
    about = f"the objective variable {objective.name} ({objective.place})"
    if objective.subtype != "free":
        raise place.error(f"{about} must be free, not {objective.subtype}", 246)
    if objective not in variables:
        raise place.error(f"{about} is in no equation of the model", 245)
    if objective.domain:
        raise place.error(f"{about} must be a scalar", 148)


def _variables_in(equation: Symbol, defined: Mapping[Symbol, nodes.Definition]) -> set[Symbol]:
    if equation.refusal:
        raise equation.refusal
    if equation not in defined:
        raise equation.place.error(f"the equation {equation.name} is never defined", 71)
    for symbol, place in defined[equation].data_used:
        if not symbol.has_values:
            raise place.error(f"{symbol.name} has no values when the model is solved", 66)
    return {
        part.symbol
        for part in nodes.walk(defined[equation].body)
        if isinstance(part, nodes.Unknown)
    }
