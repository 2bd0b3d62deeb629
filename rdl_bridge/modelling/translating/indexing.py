"""Write the indexing of a sum or a declaration, over sparse sets where its conditions name some."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from rdl_bridge.modelling.translating import phrases
from rdl_bridge.modelling.translating.phrases import Level, Membership, Phrase, Range


class Dummy(NamedTuple):
    name: str
    over: Range

    @property
    def label(self) -> Phrase:
        return Phrase(self.name)

    @property
    def is_in_range(self) -> Phrase:
        return phrases.is_member([self.label], self.over)


def written(dummies: Sequence[Dummy], condition: Phrase, keeps_order: bool = False) -> str:
    """Write `{...}`. A declaration `keeps_order`, as its dummies are its subscripts."""
    waiting, conditions = list(dummies), list(phrases.conjuncts(condition))
    items, implied = [], list[Phrase]()
    while waiting:
        usable = (
            condition
            for condition in conditions
            if _binds(condition.membership, waiting, keeps_order)
        )
        if (binding := next(usable, None)) is None or binding.membership is None:
            items.append(waiting.pop(0).is_in_range.text)
            continue
        labels, over = binding.membership
        items.append(binding.text)
        conditions.remove(binding)
        bound = [dummy for dummy in waiting if dummy.name in labels]
        implied += [
            dummy.is_in_range
            for dummy in bound
            if not over.lies_in(dummy.over, labels.index(dummy.name))
        ]
        waiting = [dummy for dummy in waiting if dummy not in bound]
    rest = phrases.all_of(
        [*implied, *(condition for condition in conditions if condition.text not in items)]
    )
    return f"{{{', '.join(items)}{'' if rest is phrases.TRUE else f': {rest.text}'}}}"


def without_unused(dummies: Sequence[Dummy], indexing: str, body: str) -> str:
    """Leave only the sets in a declaration's indexing, if nothing refers to any of its dummies."""
    words = re.findall(r"\w+", f"{indexing} {body}")
    if any(words.count(dummy.name) > 1 for dummy in dummies) or ":" in indexing:
        return indexing
    names = "|".join(dummy.name for dummy in dummies)
    return re.sub(rf"\b(?:{names}) in ", "", indexing)


def _binds(membership: Membership | None, waiting: Sequence[Dummy], keeps_order: bool) -> bool:
    """Say whether a condition can stand in the place of the next dummy's own set."""
    if membership is None or waiting[0].name not in membership.labels:
        return False
    names = [dummy.name for dummy in waiting]
    bound = [label for label in membership.labels if label in names]
    # Any other component must be a plain label or dummy, which is defined whatever else holds.
    is_plain = all(label.isalnum() or label[0] == label[-1] == "'" for label in membership.labels)
    is_narrower = len(membership.labels) > 1 or not waiting[0].over.lies_in(membership.set)
    is_in_order = bound == names[: len(bound)] or not keeps_order
    return is_plain and is_narrower and is_in_order and len(set(bound)) == len(bound)


def iterated(word: str, dummies: Sequence[Dummy], condition: Phrase, body: Phrase) -> Phrase:
    """Write a sum, a product, a least or a greatest value."""
    if word == "sum" and body.guarded:
        condition, body = phrases.all_of([condition, body.guarded[0]]), body.guarded[1]
    if word == "sum" and (condition is phrases.FALSE or body.constant == 0):
        return phrases.number(0)
    if word == "sum" and len(body.terms) == 1:
        return phrases.negative(iterated(word, dummies, condition, body.terms[0][1]))
    least = 0 if body.least >= 0 and word != "max" else -math.inf
    text = f"{word} {written(dummies, condition)} {body.at(Level.ITERATED)}"
    return Phrase(text, Level.ITERATED, least)


def exists(dummies: Sequence[Dummy], condition: Phrase) -> Phrase:
    if condition is phrases.FALSE or not dummies:
        return condition
    *others, last = phrases.conjuncts(condition) or [phrases.TRUE]
    if last.membership or last is phrases.TRUE:
        return phrases.relation(count(dummies, condition), ">", phrases.number(0))
    text = f"exists {written(dummies, phrases.all_of(others))} {last.at(Level.NOT)}"
    return Phrase(text, Level.OR)


def count(dummies: Sequence[Dummy], condition: Phrase) -> Phrase:
    return Phrase(f"card({written(dummies, condition)})", least=0)


def as_set(dummies: Sequence[Dummy], condition: Phrase) -> str:
    if condition is phrases.TRUE:
        ranges = (dummy.over.text for dummy in dummies)
        return " cross ".join(
            f"({range_text})" if " " in range_text and dummies[1:] else range_text
            for range_text in ranges
        )
    return written(dummies, condition, keeps_order=True)
