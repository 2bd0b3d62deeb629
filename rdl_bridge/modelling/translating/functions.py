"""Write GAMS's functions with those that both AMPL and MathProg have, and that agree in both."""

import math
from collections.abc import Callable
from functools import partial

from rdl_bridge.modelling.gams.reader.functions import COMPARISONS, LOGICAL, SPELLED
from rdl_bridge.modelling.translating import phrases
from rdl_bridge.modelling.translating.phrases import Level, Phrase, call, choice, number, product

SYNONYMS = {
    **{f"bool_{name}": name for name in LOGICAL},
    **{f"rel_{name}": sign for name, sign in SPELLED.items() if sign in COMPARISONS},
}


def _minus(left: Phrase, right: Phrase) -> Phrase:
    return phrases.total([left, phrases.negative(right)])


def _over(left: Phrase, right: Phrase) -> Phrase:
    return product(left, right, "/")


def _is_negative(x: Phrase) -> Phrase:
    return phrases.FALSE if x.least >= 0 else phrases.relation(x, "<", number(0))


def _mod(x: Phrase, y: Phrase) -> Phrase:
    """The two languages' `mod` differ in sign, unless neither number is negative."""
    if min(x.least, y.least) >= 0:
        return Phrase(f"{x.at(Level.POWER)} mod {y.at(Level.POWER)}", Level.PRODUCT, least=0)
    return _minus(x, product(y, call("trunc", _over(x, y))))


def _round(x: Phrase, decimals: Phrase | None = None) -> Phrase:
    """In GAMS a half goes away from zero, which the `round` of neither language promises."""
    scale = number(1)
    if decimals is not None and decimals.constant is not None and decimals.constant >= 0:
        scale = number(10**decimals.constant)
    elif decimals is not None:
        scale = phrases.power(number(10), decimals)
    half = choice(_is_negative(x), number(-0.5), number(0.5))
    least = 0 if x.least >= 0 else -math.inf
    return _over(call("trunc", phrases.total([product(x, scale), half]), least=least), scale)


def _sign(x: Phrase) -> Phrase:
    is_positive = phrases.relation(x, ">", number(0))
    return choice(is_positive, number(1), choice(_is_negative(x), number(-1)))


def _whole(name: str, x: Phrase) -> Phrase:
    return call(name, x, least=0 if x.least >= 0 else -math.inf)


def _max(*operands: Phrase) -> Phrase:
    return call("max", *operands, least=max(phrase.least for phrase in operands))


def _min(*operands: Phrase) -> Phrase:
    return call("min", *operands, least=min(phrase.least for phrase in operands))


def _sqr(x: Phrase) -> Phrase:
    return phrases.power(x, number(2))


FORMULAS: dict[str, Callable[..., Phrase]] = {
    "+": lambda *operands: phrases.total(operands),
    "negate": phrases.negative,
    "*": product,
    **dict.fromkeys(("/", "div"), _over),
    **dict.fromkeys(("**", "power", "rpower", "cvpower", "vcpower"), phrases.power),
    **{name: partial(call, name, least=0) for name in ("abs", "exp", "sqrt")},
    **{name: partial(call, name) for name in ("log", "log10", "sin", "cos")},
    **{name: partial(_whole, name) for name in ("ceil", "floor", "trunc")},
    "arctan": partial(call, "atan"),
    "arctan2": partial(call, "atan2"),
    "tan": lambda x: _over(call("sin", x), call("cos", x)),
    "log2": lambda x: _over(call("log", x), call("log", number(2))),
    "sqr": _sqr,
    "edist": lambda *operands: call("sqrt", phrases.total(map(_sqr, operands)), least=0),
    "frac": lambda x: _minus(x, call("trunc", x)),
    "max": _max,
    "min": _min,
    "mod": _mod,
    "round": _round,
    "sign": _sign,
}


def is_translated(operator: str) -> bool:
    return operator in (*FORMULAS, *SYNONYMS, *LOGICAL, *COMPARISONS, "$", "ifthen")
