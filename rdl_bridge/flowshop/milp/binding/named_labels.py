"""Match the machines and types that a model names with those of the user's instance."""

import re
from collections.abc import Sequence

from rdl_bridge.common.units import without_unit
from rdl_bridge.common.wording import some

_NUMBERED = re.compile(r"\D*[0-9]+")


def _place_of(label: str, names: Sequence[str]) -> int | None:
    for spell in (str, lambda text: without_unit(text).casefold()):
        if len(places := [n for n, name in enumerate(names) if spell(name) == spell(label)]) == 1:
            return places[0]
    return None


def _means_a_position(label: str, labels: Sequence[str], noun: str) -> bool:
    """Say whether a label may stand for its place: as M2 does, or the line's first or last."""
    is_an_end = noun == "machine" and label in (labels[0], labels[-1])
    return is_an_end or bool(_NUMBERED.fullmatch(label))


def arranged(labels: list[str], named: Sequence[str], names: Sequence[str], noun: str) -> list[str]:
    """Move each `named` label to the place of the user's name, unless it may mean a position."""
    moved = list(labels)
    for label in (name for name in named if name in labels):
        place = _place_of(label, names)
        if place is not None and not _means_a_position(label, labels, noun):
            moved[moved.index(label)], moved[place] = moved[place], label
    return moved


def mismatch(labels: list[str], named: Sequence[str], names: Sequence[str], noun: str) -> str:
    """Say which named label would stand for another of the user's names, if any would."""
    for label in named:
        place = _place_of(label, names)
        if place is None and not _NUMBERED.fullmatch(label):
            return (
                f"names the {noun} {label!r}, and the instance has {some(list(map(repr, names)))}. "
                "Use one name in both, or in the model a position such as the first or the last"
            )
        if place is not None and labels[place] != label:
            return (
                f"names the {noun} {label!r}, which may mean its place in the model, and the "
                f"instance has it in place {place + 1}. List the {noun}s in one order in both"
            )
    return ""
