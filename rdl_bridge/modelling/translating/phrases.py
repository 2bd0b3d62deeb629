"""Build AMPL expressions as text.

Each has its precedence, so that only needed brackets are written.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

from rdl_bridge.modelling.tables import label_text

_LAG = re.compile(r"\w+ [-+] \w+")
_OPPOSITES = {"<": ">=", "<=": ">", "=": "<>", "<>": "=", ">=": "<", ">": "<="}


class Level(IntEnum):
    """These are AMPL's levels of precedence, from the loosest to the tightest."""

    IF = 0
    OR = 1
    AND = 2
    NOT = 3
    RELATION = 4
    TERMS = 5
    ITERATED = 6
    PRODUCT = 7
    POWER = 8
    ATOM = 9


class Range(NamedTuple):
    """This is a set expression. For each of its components, `within` has the sets that hold it."""

    text: str
    within: tuple[frozenset[str], ...] = (frozenset(),)

    def lies_in(self, other: "Range", component: int = 0) -> bool:
        is_same = len(self.within) == 1 and self.text == other.text
        return is_same or other.text in self.within[component]


class Membership(NamedTuple):
    labels: tuple[str, ...]
    set: Range


@dataclass(frozen=True)
class Phrase:
    """A phrase keeps what later steps need to know in order to simplify it.

    A number has a `least` value, and may be a `constant`, a sum of signed `terms`, or `guarded` by
    a condition outside which it is 0. A condition may have `conjuncts`, be a `membership`, and know
    its `opposite`.
    """

    text: str
    level: Level = Level.ATOM
    least: float = -math.inf
    constant: float | None = None
    terms: "tuple[tuple[int, Phrase], ...]" = ()
    guarded: "tuple[Phrase, Phrase] | None" = None
    conjuncts: "tuple[Phrase, ...]" = ()
    membership: Membership | None = None
    opposite: "Phrase | None" = None

    def at(self, level: int) -> str:
        """Give the text for a place that needs at least this level."""
        return self.text if self.level >= level else f"({self.text})"


TRUE, FALSE = Phrase("0 = 0", Level.RELATION), Phrase("0 = 1", Level.RELATION)


def number(value: float) -> Phrase:
    if value < 0:
        return replace(negative(number(-value)), constant=value, least=value)
    text = "Infinity" if math.isinf(value) else label_text(value + 0.0)
    return Phrase(text, least=value, constant=value)


def _signed_terms(phrase: Phrase) -> tuple[int, Phrase]:
    """Take the sign off a single term."""
    return phrase.terms[0] if len(phrase.terms) == 1 else (1, phrase)


def negative(phrase: Phrase) -> Phrase:
    sign, term = _signed_terms(phrase)
    if phrase.constant == 0 or sign < 0:
        return term
    value = None if phrase.constant is None else -phrase.constant
    return Phrase(
        f"-{phrase.at(Level.ITERATED)}",
        Level.TERMS,
        least=-math.inf if value is None else value,
        constant=value,
        terms=((-1, phrase),),
    )


def total(parts: Iterable[Phrase]) -> Phrase:
    kept = [part for part in parts if part.constant != 0]
    if len(kept) < 2:
        return kept[0] if kept else number(0)
    terms = (*(kept[0].terms or [(1, kept[0])]), *map(_signed_terms, kept[1:]))
    text = " ".join(f"{'-' if sign < 0 else '+'} {term.at(Level.ITERATED)}" for sign, term in terms)
    text = text.removeprefix("+ ") if text.startswith("+") else f"-{text[2:]}"
    return Phrase(text, Level.TERMS, least=sum(part.least for part in kept), terms=terms)


def shifted(phrase: Phrase, offset: Phrase) -> Phrase:
    """Add an offset to a whole number. Their constants are joined, and their brackets opened."""
    terms = [term for summand in (phrase, offset) for term in summand.terms or [(1, summand)]]
    constant = sum(sign * term.constant for sign, term in terms if term.constant is not None)
    others = (term if sign > 0 else negative(term) for sign, term in terms if term.constant is None)
    return total([*others, number(constant)])


def product(left: Phrase, right: Phrase, operator: str = "*") -> Phrase:
    (left_sign, left), (right_sign, right) = _signed_terms(left), _signed_terms(right)
    if right.constant == 1:
        phrase = left
    elif left.constant == 1 and operator == "*":
        phrase = right
    else:
        # A sum reaches to the end of a product, so as the last factor it needs no brackets.
        is_open = operator == "*" and right.level == Level.ITERATED
        last = (
            right.text if is_open else right.at(Level.PRODUCT if operator == "*" else Level.POWER)
        )
        phrase = Phrase(
            f"{left.at(Level.PRODUCT)} {operator} {last}",
            Level.ITERATED if is_open else Level.PRODUCT,
            least=0 if min(left.least, right.least) >= 0 else -math.inf,
        )
    return phrase if left_sign == right_sign else negative(phrase)


def power(base: Phrase, exponent: Phrase) -> Phrase:
    least = 0 if base.least >= 0 else -math.inf
    return Phrase(f"{base.at(Level.ATOM)}^{exponent.at(Level.ATOM)}", Level.POWER, least)


def call(name: str, *arguments: Phrase, least: float = -math.inf) -> Phrase:
    return Phrase(
        f"{name}({', '.join(phrase.at(Level.TERMS) for phrase in arguments)})", least=least
    )


def subscripted(name: str, labels: Sequence[Phrase], least: float = -math.inf) -> Phrase:
    texts = (phrase.at(Level.TERMS) for phrase in labels)
    listed = ",".join(text.replace(" ", "") if _LAG.fullmatch(text) else text for text in texts)
    return Phrase(f"{name}[{listed}]" if labels else name, least=least)


def choice(condition: Phrase, then: Phrase, otherwise: Phrase | None = None) -> Phrase:
    otherwise = otherwise or number(0)
    if condition is TRUE or then.text == otherwise.text:
        return then
    if condition is FALSE:
        return otherwise
    least = min(then.least, otherwise.least)
    if otherwise.constant != 0:
        last = otherwise.text if otherwise.level == Level.IF else otherwise.at(Level.TERMS)
        text = f"if {condition.text} then {then.at(Level.TERMS)} else {last}"
        return Phrase(text, Level.IF, least)
    if then.guarded:
        condition, then = all_of([condition, then.guarded[0]]), then.guarded[1]
    text = f"if {condition.text} then {then.at(Level.TERMS)}"
    return Phrase(text, Level.IF, least, guarded=(condition, then))


def relation(left: Phrase, sign: str, right: Phrase) -> Phrase:
    def written(bound: str) -> Phrase:
        return Phrase(f"{left.at(Level.TERMS)} {bound} {right.at(Level.TERMS)}", Level.RELATION)

    return replace(written(sign), opposite=written(_OPPOSITES[sign]))


def is_member(labels: Sequence[Phrase], over: Range) -> Phrase:
    texts = tuple(phrase.at(Level.TERMS) for phrase in labels)
    subject = texts[0] if len(texts) == 1 else f"({','.join(texts)})"
    return Phrase(
        f"{subject} in {over.text}",
        Level.RELATION,
        membership=Membership(texts, over),
        opposite=Phrase(f"{subject} not in {over.text}", Level.RELATION),
    )


def is_not_zero(phrase: Phrase) -> Phrase:
    if phrase.constant is not None:
        return TRUE if phrase.constant else FALSE
    if phrase.guarded:
        return all_of([phrase.guarded[0], is_not_zero(phrase.guarded[1])])
    return relation(phrase, "<>", number(0))


def inverse(condition: Phrase) -> Phrase:
    if condition is TRUE or condition is FALSE:
        return FALSE if condition is TRUE else TRUE
    phrase = condition.opposite or Phrase(f"not {condition.at(Level.ATOM)}", Level.NOT)
    return replace(phrase, opposite=condition)


def conjuncts(condition: Phrase) -> tuple[Phrase, ...]:
    return () if condition is TRUE else condition.conjuncts or (condition,)


def all_of(conditions: Iterable[Phrase]) -> Phrase:
    """Join conditions in their order, since an earlier one may keep a later one defined."""
    parts = list(
        {phrase.text: phrase for whole in conditions for phrase in conjuncts(whole)}.values()
    )
    if any(phrase is FALSE for phrase in parts):
        return FALSE
    if len(parts) < 2:
        return parts[0] if parts else TRUE
    text = " and ".join(phrase.at(Level.AND) for phrase in parts)
    return Phrase(text, Level.AND, conjuncts=tuple(parts))


def any_of(conditions: Iterable[Phrase]) -> Phrase:
    parts = list({phrase.text: phrase for phrase in conditions if phrase is not FALSE}.values())
    if any(phrase is TRUE for phrase in parts):
        return TRUE
    if len(parts) < 2:
        return parts[0] if parts else FALSE
    # AMPL needs no brackets around an `and` here, but a reader does.
    texts = (f"({phrase.text})" if phrase.level == Level.AND else phrase.text for phrase in parts)
    return Phrase(" or ".join(texts), Level.OR)
