"""Choose the one reading of a value that fits its declaration, or refuse it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any, NamedTuple

from rdl_bridge.errors import InputError
from rdl_bridge.modelling.data.layout import Layout, Members
from rdl_bridge.modelling.data.matching import Matcher
from rdl_bridge.modelling.protocols import ANY_LABEL, Declared, Naming
from rdl_bridge.modelling.tables import VALUE, Label, label_text

# With more indices than this, columns must be in the model's order, or be named.
_MOST_INDICES_TO_ARRANGE = 5


class _Rated(NamedTuple):
    """A reading has this `share` of its labels in their sets. Its columns are in the model's order.

    For each set with no members, `agreements` says whether it shares a label with other data over
    that set, or is None if there is no such data.
    """

    layout: Layout
    share: float
    agreements: list[bool | None]

    @property
    def is_credible(self) -> bool:
        if self.layout.standing == "unlikely":
            return all(self.agreements)
        return self.layout.standing == "plain" or False not in self.agreements


def doubt(readings: Sequence[Layout]) -> int:
    """Count the readings, of which one that is not plain counts twice."""
    return sum(1 if layout.standing == "plain" else 2 for layout in readings)


def choose(
    readings: Sequence[Layout],
    symbol: Declared,
    members: Members,
    elsewhere: Sequence[Sequence[Label]],
    naming: Naming,
) -> Layout:
    """Give the reading that fits, or else the nearest, whose check will name the fault.

    `elsewhere` has, for each index, the labels of other data over the same set.
    """
    matchers = [Matcher(member, naming) for member in members]
    others = {
        index: Matcher(labels, naming) if labels else None
        for index, labels in enumerate(elsewhere)
        if members[index] is None
    }
    rated = []
    for reading in readings:
        layout, share = _arranged(reading, symbol, matchers)
        agreements = [
            _shares_a_label(layout, n, other) if other else None for n, other in others.items()
        ]
        rated.append(_Rated(layout, share, agreements))
    place = f"{readings[0].place}: " if readings[0].place else ""
    if not (credible := [reading for reading in rated if reading.is_credible]):
        raise InputError(
            f"{place}the {symbol.kind} {symbol} needs labels for each value, and the columns or "
            f"the index of this data do not clearly give them. {_remedy(symbol)}"
        )
    fitting = [reading for reading in credible if reading.share == 1]
    if len(credible) > 1:
        fitting = [reading for reading in fitting if reading.layout.is_sound(symbol)]
    fitting = [reading for reading in fitting if False not in reading.agreements] or fitting
    fitting = [
        reading for reading in fitting if not _has_label_for_title(reading, symbol, others)
    ] or fitting
    if any(reading.layout.is_long and reading.layout.standing == "plain" for reading in fitting):
        fitting = [reading for reading in fitting if reading.layout.standing != "numbered"]
    if len(fitting) > 1:
        first, second = (reading.layout.description for reading in fitting[:2])
        raise InputError(
            f"{place}the data for {symbol} could be read {first}, or {second}. {_remedy(symbol)}"
        )
    nearest = max(
        fitting or credible, key=lambda reading: (reading.layout.standing == "plain", reading.share)
    )
    for rating in rated if False in nearest.agreements else ():
        _refuse_if_turned(rating.layout, symbol, others, place)
    return nearest.layout


def _remedy(symbol: Declared) -> str:
    titles = [axis.title for axis in symbol.axes]
    long = f"Head the columns of a long table {', '.join([*titles, VALUE])}"
    if len(titles) < 2:
        return f"{long}, or give the members of its set"
    return (
        f"{long}. For a wide one, make the labels of its rows the index and call "
        f"rename_axis(columns={titles[-1]!r}), or in a file leave the corner empty"
    )


def _shares_a_label(layout: Layout, column: int, other: Matcher) -> bool:
    return other.count(layout.table.labels[column].distinct, layout.is_from_text) > 0


def _has_label_for_title(
    rated: _Rated, symbol: Declared, others: dict[int, Matcher | None]
) -> bool:
    """Say whether a reading takes for a mere header what other data has as a label."""
    layout, names = rated.layout, {axis.title.lower() for axis in symbol.axes}
    return any(
        other.match(title, layout.is_from_text) is not None
        for title in layout.titles
        for other in others.values()
        if other and str(title).lower() not in names
    )


def _refuse_if_turned(
    layout: Layout, symbol: Declared, others: dict[int, Matcher | None], place: str
) -> None:
    """Refuse a table that has a set's labels, as other data gives them, only at another index."""
    named = _by_titles(layout.titles, symbol)[1]
    for index, other in others.items():
        if other is None or index in named or _shares_a_label(layout, index, other):
            continue
        axis = symbol.axes[index]
        for column in (n for n in others if symbol.axes[n].set != axis.set and n not in named):
            if _shares_a_label(layout, column, other):
                first = label_text(layout.table.labels[index].distinct[0])
                raise InputError(
                    f"{place}the data for {symbol} seems turned: other data has its labels of "
                    f"{symbol.axes[column].title} for {axis.title}, and none such as {first!r}. "
                    f"Put its indices in the model's order, or name them, or give the members of "
                    f"{axis.set}"
                )


def _arranged(
    layout: Layout, symbol: Declared, matchers: Sequence[Matcher]
) -> tuple[Layout, float]:
    """Put the columns in the model's order, and give the share of their labels that then fit."""
    labels = [label.compacted() for label in layout.table.labels]
    shares: dict[tuple[int, int], float] = {}

    def share(order: Sequence[int]) -> float:
        for index, column in enumerate(order):
            if (index, column) not in shares:
                matcher, distinct = matchers[index], labels[column].distinct
                is_open = matcher.members is None or not distinct
                shares[index, column] = (
                    1 if is_open else matcher.count(distinct, layout.is_from_text) / len(distinct)
                )
        return sum(shares[pair] for pair in enumerate(order)) / len(order) if order else 1

    best, named = _by_titles(layout.titles, symbol)
    if share(best) < 1 and len(labels) <= _MOST_INDICES_TO_ARRANGE:
        orders = (
            permutation
            for permutation in permutations(range(len(labels)))
            if all(permutation[n] == best[n] for n in named)
        )
        fitting = [order for order in orders if share(order) == 1]
        # Any labels fit a set that has no members yet, so such a column is no evidence for the
        # order.
        is_proven = sum(matcher.members is None for matcher in matchers) < 2 and len(fitting) == 1
        moved = (n for n in range(len(best)) if is_proven and fitting[0][n] != best[n])
        if is_proven and all(
            matchers[n].members is not None or shares[n, best[n]] == 1 for n in moved
        ):
            best = list(fitting[0])
    return replace(
        layout, table=replace(layout.table, labels=tuple(labels[n] for n in best))
    ), share(best)


def _by_titles(titles: Sequence[Any], symbol: Declared) -> tuple[list[int], list[int]]:
    """Give each index its column: the one that is named for it, or else the next that is left."""
    size, placed = len(symbol.axes), dict[int, int]()
    words = [str(title).strip().lower() for title in titles]
    own_titles = [[axis.title.lower()] * (axis.title != ANY_LABEL) for axis in symbol.axes]
    aliases = [[alias.lower() for alias in axis.aliases] for axis in symbol.axes]
    for names in (own_titles, aliases):
        for column, word in enumerate(words[:size]):
            indices = [n for n in range(size) if word in names[n] and n not in placed]
            if len(indices) == 1 and words.count(word) == 1 and column not in placed.values():
                placed[indices[0]] = column
    left = (column for column in range(size) if column not in placed.values())
    return [placed[n] if n in placed else next(left) for n in range(size)], list(placed)
