"""Describe a matching by family, as in `ship(d,t) is Load[t,d]`."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rdl_bridge.common.wording import counted
from rdl_bridge.modelling.comparing.alignment import Alignment
from rdl_bridge.modelling.comparing.families import by_family
from rdl_bridge.modelling.keys import ABSENT, Keys
from rdl_bridge.modelling.matrix import Family, Names
from rdl_bridge.modelling.protocols import ANY_LABEL
from rdl_bridge.modelling.tables import Labels, label_text

Titles = Mapping[str, tuple[str, Sequence[str]]]
"""By family: the brackets that its language writes, and the names of its indices."""
_UNTITLED = ("[]", ())
_EXAMPLES, _MOST_SCALARS = 3, 10


def described(alignment: Alignment, titles: Sequence[Titles]) -> Iterator[str]:
    first, second = alignment.models
    yield from _of_names(first.source.columns, second.source.columns, alignment.partners[0], titles)
    rows, partners = (
        np.flatnonzero(alignment.equal_rows != ABSENT),
        np.full(len(first.source.rows), ABSENT),
    )
    partners[first.origins[rows]] = second.origins[alignment.equal_rows[rows]]
    yield from _of_names(first.source.rows, second.source.rows, partners, titles)


def _has_indices(family: Family) -> bool:
    return bool(family.members.labels) and not family.is_flat


def _of_names(
    ours: Names, theirs: Names, partners: np.ndarray, titles: Sequence[Titles]
) -> Iterator[str]:
    spans = [[span for span in names.spans() if _has_indices(span[0])] for names in (ours, theirs)]
    is_told = partners == ABSENT
    for a, b, left, right in by_family(spans[0], spans[1], partners):
        is_told[left + spans[0][a][1].start] = True
        yield _of_families(spans[0][a][0], spans[1][b][0], left, right, titles)
    rest = np.flatnonzero(~is_told)
    yield from (f"{ours[n]} is {theirs[partners[n]]}" for n in rest[:_MOST_SCALARS])
    if len(rest) > _MOST_SCALARS:
        yield f"and {len(rest) - _MOST_SCALARS:,} more, one by one"


def _go_together(ours: Labels, theirs: Labels) -> bool:
    """Say whether two columns of labels match one to one."""
    return _determines(ours, theirs) and _determines(theirs, ours)


def _determines(source: Labels, target: Labels) -> bool:
    images = np.zeros(len(source.distinct), target.codes.dtype)
    images[source.codes] = target.codes
    return np.array_equal(images[source.codes], target.codes)


def _of_families(
    one: Family, other: Family, left: np.ndarray, right: np.ndarray, titles: Sequence[Titles]
) -> str:
    ours, theirs = one.members.take(left).labels, other.members.take(right).labels
    order, respelt = list[int](), dict[str, str]()
    for labels in theirs:
        free = [n for n in range(len(ours)) if n not in order and _go_together(ours[n], labels)]
        if not free:
            first = one.spelled(one.members.at(left[0]))
            second = other.spelled(other.members.at(right[0]))
            members = f"{counted(len(left), 'member')} of {one.name}"
            return f"{other.name} has {members}: {first} is {second}, and so on"
        alike = (n for n in free if label_text(ours[n][0]) == label_text(labels[0]))
        order.append(next(alike, free[0]))
        firsts = Keys([labels.codes], len(left)).distinct()[0][: _EXAMPLES**2]
        pairs = ((label_text(ours[order[-1]][n]), label_text(labels[n])) for n in firsts)
        respelt |= {a: b for a, b in pairs if a != b}
    words = titles[0].get(one.name, _UNTITLED)[1]
    # Only distinct names can show in which order the indices match.
    if len(set(words) - {ANY_LABEL}) != len(ours):
        words = [f"i{n + 1}" for n in range(len(ours))]
    reordered = [words[n] for n in order]
    text = f"{_headed(one, words, titles[0])} is {_headed(other, reordered, titles[1])}"
    if len(left) < one.members.size:
        text += f" for {len(left):,} of its {one.members.size:,} members"
    if examples := [f"{a} as {b}" for a, b in respelt.items()]:
        text += f", with {', '.join(examples[:_EXAMPLES])}"
    return f"{text} and so on" if len(examples) > _EXAMPLES else text


def _headed(family: Family, indices: Sequence[str], titles: Titles) -> str:
    brackets = titles.get(family.name, _UNTITLED)[0]
    return f"{family.name}{brackets[0]}{','.join(indices)}{brackets[1]}"
