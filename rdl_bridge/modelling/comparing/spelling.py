"""Recognise a name or a label in another spelling: other case, punctuation or numbering."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from rdl_bridge.modelling.keys import ABSENT, Keys
from rdl_bridge.modelling.tables import Label, Labels, label_text


def _plain(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def _number(text: str) -> str:
    numbers = re.findall(r"\d+", text)
    return numbers[0].lstrip("0") or "0" if len(numbers) == 1 else text


SPELLINGS: Sequence[Callable[[str], str]] = (str, str.casefold, _plain, _number)


def positions_by(spelled: Callable[[str], str], texts: Mapping[int, str]) -> dict[str, int]:
    """Give each text's position by its spelling, or ABSENT for a spelling that several share."""
    positions: dict[str, int] = {}
    for position, text in zip(texts, map(spelled, texts.values())):
        positions[text] = ABSENT if text in positions else position
    return positions


def read_alike(ours: Labels, theirs: Labels) -> bool:
    firsts = Keys([ours.codes, theirs.codes], len(ours.codes)).distinct()[0]
    pairs = ((label_text(ours[n]), label_text(theirs[n])) for n in firsts)
    return all(any(spelled(a) == spelled(b) for spelled in SPELLINGS) for a, b in pairs)


def numbers_in(labels: Sequence[Label]) -> list[int]:
    """Give the number in each label, as 3 in t3. Give none unless every label holds one."""
    texts = [_number(label_text(label)) for label in labels]
    return [int(text) for text in texts] if all(map(str.isdecimal, texts)) else []


def shifted(ours: Sequence[Label], theirs: Sequence[Label]) -> np.ndarray | None:
    """Match labels whose numbers differ by a constant, as 0..5 and 1..6 do. Else give None."""
    left, right = numbers_in(ours), numbers_in(theirs)
    if not left or len(left) != len(right):
        return None
    shift, places = min(right) - min(left), {number: n for n, number in enumerate(right)}
    positions = np.array([places.get(number + shift, ABSENT) for number in left])
    return positions if set(positions.tolist()) == set(range(len(right))) else None
