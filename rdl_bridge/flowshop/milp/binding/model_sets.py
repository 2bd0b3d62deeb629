"""Say what shape the sets in a model's own data have, and carry that over to another size."""

import re
from collections.abc import Sequence
from itertools import product

from rdl_bridge.common.units import without_unit
from rdl_bridge.flowshop.milp.outline import Outline, Symbol

# A subset may be the whole, its first or last member, or all but one or both of those.
_SUBSET_FORMS = (slice(None), slice(1), slice(-1, None), slice(1, None), slice(-1), slice(1, -1))


def subset_form(symbol: Symbol, outline: Outline) -> slice | None:
    """Say how a subset lies in its set, if that carries over to any size."""
    axis = symbol.indices[0].axis if symbol.kind == "set" and len(symbol.indices) == 1 else None
    whole = outline.symbols[axis].members if axis else ()
    return next((form for form in _SUBSET_FORMS if whole and whole[form] == symbol.members), None)


def is_every_pair(symbol: Symbol, outline: Outline, times: Symbol) -> bool:
    """Say whether a set of pairs holds the times, or has every pair in the model's own data."""
    if symbol.kind != "set" or len(symbol.indices) != 2:
        return False
    if any(index.through == symbol.name for index in times.indices):
        return True
    axes = [outline.symbols[index.axis].members if index.axis else () for index in symbol.indices]
    pairs = set(zip(symbol.members[::2], symbol.members[1::2]))
    return bool(pairs) and pairs == set(product(*axes))


def own_size(symbol: Symbol) -> float | None:
    """Return the size of a set, or the value of a scalar, in the model's own data."""
    return (len(symbol.members) or None) if symbol.kind == "set" else symbol.value


def named_members(outline: Outline, symbol: Symbol) -> list[str]:
    return [label for label in symbol.members if outline.names_label(symbol.name, label)]


def subset_mismatch(outline: Outline, whole: Symbol, names: Sequence[str], noun: str) -> str:
    """A subset is taken by position, which must not contradict a name that the user has."""
    folded = [without_unit(name).casefold() for name in names]
    for subset in outline.symbols.values():
        form = subset_form(subset, outline)
        if form and subset.is_used and subset.indices[0].axis == whole.name:
            for label in whole.members:
                if label.casefold() in folded and (label in subset.members) != (
                    label.casefold() in folded[form]
                ):
                    return (
                        f"lists {noun}s in {subset.name} by their places, and the instance has "
                        f"{label!r} in another place. List the {noun}s in one order in both"
                    )
    return ""


def labels_like(outline: Outline, symbol: Symbol, size: int) -> list[str]:
    """Go on with a numbered series, or else keep the labels and add more before the last."""
    *earlier, last = symbol.members
    if not outline.names_label(symbol.name, last):
        if (first := re.fullmatch(r"(.*?)(0|[1-9][0-9]*)", symbol.members[0])) is not None:
            series = [f"{first[1]}{int(first[2]) + n}" for n in range(max(size, len(earlier) + 1))]
            if tuple(series[: len(earlier) + 1]) == symbol.members:
                return series[:size]
        if size == 1:
            return [symbol.members[0]]
    added = [f"{last}_{n + 1}" for n in range(len(earlier), size - 1)]
    return [*[*earlier, *added][: size - 1], last]
