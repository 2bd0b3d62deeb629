"""Apply operators and functions to arrays of numbers.

NaN stands for NA and for an undefined result.
"""

import math
from collections.abc import Callable
from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np

Function = Callable[..., Any]

EPS = 1e-300
"""A zero that counts as present. Operations see it as 0, and hand it on where they give 0."""
# Sums and multiples of EPS stay below this.
_TINY = 1e-250


def _equal(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a == b) | ((a != a) & (b != b))


COMPARISONS: dict[str, Function] = {
    "<": np.less,
    "<=": np.less_equal,
    "=": _equal,
    "<>": lambda a, b: ~_equal(a, b),
    ">=": np.greater_equal,
    ">": np.greater,
}
SPELLED = {
    "lt": "<",
    "le": "<=",
    "eq": "=",
    "ne": "<>",
    "ge": ">=",
    "gt": ">",
    "->": "imp",
    "<=>": "eqv",
}
LOGICAL: dict[str, Function] = {
    "and": np.logical_and,
    "or": np.logical_or,
    "xor": np.logical_xor,
    "not": np.logical_not,
    "imp": lambda a, b: (a == 0) | (b != 0),
    "eqv": lambda a, b: (a == 0) == (b == 0),
}


def _floor(x: np.ndarray) -> np.ndarray:
    """Round down, allowing for a rounding error. GAMS's library relies on that, as in 0.3/0.1."""
    return np.where(x == np.floor(x), x, np.floor(np.nextafter(x, np.inf)))


def _round(x: np.ndarray, decimals: np.ndarray | float = 0.0) -> np.ndarray:
    """Round as GAMS does: halves go away from zero, unlike in np.round."""
    return np.sign(x) * np.floor(np.abs(x) * 10.0**decimals + 0.5) / 10.0**decimals


def _one_real_power(x: float, y: float) -> float:
    """Compute a power as exp(y*log(x)), which is GAMS's way: 2**3 falls just short of 8."""
    if x > 0:
        return math.exp(y * math.log(x)) if y * math.log(x) < 709 else math.nan
    return (0.0 if y > 0 else 1.0 if y == 0 else math.nan) if x == 0 else math.nan


# Not NumPy's own exp, whose last digit depends on the processor.
_real_power = np.vectorize(_one_real_power, otypes=[float])


def _multiplied(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    product = a * b
    # In GAMS, zero times infinity is zero.
    return np.where((a == 0) | (b == 0), 0.0, product) if np.isnan(product).any() else product


def _divided(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.where(b == 0, np.nan, a / b)


def _logarithm(function: Function) -> Function:
    return lambda x: np.where(x > 0, function(x), np.nan)


def _special(name: str) -> Function:
    return lambda *xs: getattr(import_module("scipy.special"), name)(*xs)


def _map_value(x: np.ndarray) -> np.ndarray:
    return np.select([x != x, x == np.inf, x == -np.inf, x == EPS], [5, 6, 7, 8], 0)


_OF_ONE: dict[str, Function] = {
    **{name: getattr(np, name) for name in ("abs", "ceil", "exp", "sign", "sqrt", "trunc")},
    "floor": _floor,
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("arcsin", "arccos", "arctan")},
    **{name: _logarithm(getattr(np, name)) for name in ("log", "log2", "log10")},
    "sqr": np.square,
    "frac": lambda x: x - np.trunc(x),
    "fact": lambda x: np.where(x == np.floor(x), np.round(_special("gamma")(x + 1)), np.nan),
    "gamma": _special("gamma"),
    "loggamma": _special("gammaln"),
    "errorf": _special("ndtr"),
    "entropy": _special("entr"),
    "sigmoid": _special("expit"),
    "logit": _special("logit"),
    "mapval": _map_value,
    "bool_not": LOGICAL["not"],
}
_OF_TWO: dict[str, Function] = {
    **dict.fromkeys(("rpower", "cvpower", "vcpower"), _real_power),
    **{f"bool_{name}": function for name, function in LOGICAL.items() if name != "not"},
    **{f"rel_{name}": COMPARISONS[sign] for name, sign in SPELLED.items() if sign in COMPARISONS},
    "mod": lambda x, y: x - y * np.trunc(x / y),
    "power": lambda x, n: np.where((n == np.floor(n)) & ((x != 0) | (n >= 0)), x**n, np.nan),
    "signpower": lambda x, y: np.sign(x) * _real_power(np.abs(x), y),
    "arctan2": np.arctan2,
    "div": _divided,
    "div0": lambda a, b: np.where(b == 0, 1e299, a / b),
    "binomial": _special("binom"),
    "beta": _special("beta"),
    "logbeta": _special("betaln"),
    "gammareg": lambda x, a: _special("gammainc")(a, x),
}
# By name: the function, and the least and greatest number of arguments.
FUNCTIONS: dict[str, tuple[Function, int, int]] = {
    **{name: (function, 1, 1) for name, function in _OF_ONE.items()},
    **{name: (function, 2, 2) for name, function in _OF_TWO.items()},
    "ifthen": (lambda condition, a, b: np.where(condition != 0, a, b), 3, 3),
    "max": (lambda *xs: reduce(np.maximum, xs), 2, 20),
    "min": (lambda *xs: reduce(np.minimum, xs), 2, 20),
    "round": (_round, 1, 2),
    "edist": (lambda *xs: np.sqrt(sum(x * x for x in xs)), 1, 20),
    "poly": (lambda x, *factors: sum(a * x**n for n, a in enumerate(factors)), 3, 20),
    "betareg": (lambda x, a, b: _special("betainc")(a, b, x), 3, 3),
    "centropy": (lambda x, y, z=1e-20: x * np.log((x + z) / (y + z)), 2, 3),
}
CLOCKS = ("jnow", "jstart", "timeelapsed", "timeexec")
RANDOM = ("uniform", "uniformint", "normal")
# GAMS's other functions, so that none is called an unknown symbol.
UNSUPPORTED = frozenset(
    """randbinomial randlinear randtriangle ncpcm ncpf ncpvupow ncpvusin slexp sllog10 slrec sqexp
    sqlog10 sqrec lsemax lsemaxsc lsemin lseminsc gday gdow ghour gleap gmillisec gminute gmonth
    gsecond gyear jdate jnow jstart jtime embeddedhandle errorlevel execerror execseed gamsrelease
    gamsversion handlecollect handledelete handlestatus handlesubmit heapfree heaplimit heapsize
    jobhandle jobkill jobstatus jobterminate licenselevel licensestatus logoption maxexecerror
    numcores platformcode readycollect sleep timeclose timecomp timeelapsed timeexec timestart
    system file""".split()  # noqa: SIM905
)

OPERATIONS: dict[str, Function] = {
    "+": lambda *xs: reduce(np.add, xs),
    "negate": np.negative,
    "*": _multiplied,
    "/": _divided,
    "**": _real_power,
    **COMPARISONS,
    **LOGICAL,
    **{name: function for name, (function, _, _) in FUNCTIONS.items()},
}
_SEE_EPS = {*LOGICAL, "mapval", "ifthen", *(f"bool_{name}" for name in LOGICAL)}
_HAND_ON_EPS = ("+", "negate", "*", "/", "**", "abs", "max", "min", "sqr", "sqrt", "power", "round")


def applied(operator: str, operands: list[np.ndarray]) -> np.ndarray:
    present = [operand == EPS for operand in operands]
    if operator in _SEE_EPS or not any(flags.any() for flags in present):
        return OPERATIONS[operator](*operands).astype(float, copy=False)
    result = OPERATIONS[operator](*map(without_eps, operands)).astype(float)
    if operator not in _HAND_ON_EPS:
        return result
    handed_on = (result == 0) & reduce(np.logical_or, present)
    if operator == "*":
        handed_on &= (operands[0] != 0) & (operands[1] != 0)
    return np.where(handed_on, EPS, result)


def without_eps(values: np.ndarray) -> np.ndarray:
    is_tiny = (values < _TINY) & (values > -_TINY)
    return np.where(is_tiny, 0.0, values) if is_tiny.any() else values
