"""Write `ord`, lags and leads with no ordered sets, which MathProg lacks.

A set whose members are 1, 2, 3 and so on is its own order. Any other gets its members once more as
data, by position, and the rest follows from that.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from rdl_bridge.modelling.translating import data_text, names, phrases
from rdl_bridge.modelling.translating.document import DATA, Declaration, Document
from rdl_bridge.modelling.translating.history import Input, Version
from rdl_bridge.modelling.translating.names import Names
from rdl_bridge.modelling.translating.phrases import Level, Phrase, number, relation, shifted

_ONE = number(1)


class Position(NamedTuple):
    """This is the label at an index. It exists where the `guard` holds.

    One that comes from a lag or a lead keeps its `origin`: a label, its set, and the offset.
    """

    label: Phrase
    guard: Phrase = phrases.TRUE
    origin: tuple[Phrase, Version, Phrase] | None = None


def _members(version: Version) -> list[str]:
    return version.symbol.table(version.records.keys).labels[0].tolist()


class Order:
    """`refer` gives the placeholder of a set's version."""

    def __init__(self, names: Names, document: Document, refer: Callable[[Version], str]) -> None:
        self._names, self._document, self._refer = names, document, refer
        self._is_counting = cache(self._declare_if_counting)

    def ord(self, position: Position, over: Version) -> Phrase:
        if position.origin and position.origin[1] is over:
            label, _, offset = position.origin
            return shifted(self.ord(Position(label), over), offset)
        if self._is_counting(over):
            return replace(position.label, least=1)
        return phrases.subscripted(self._ord(over), [position.label], least=1)

    def shift(self, position: Position, over: Version, offset: Phrase) -> Position:
        label = position.label
        if position.origin and position.origin[1] is over:
            label, offset = position.origin[0], shifted(position.origin[2], offset)
        if offset.constant == 0:
            return Position(label, position.guard)
        here, size = self.ord(Position(label), over), self._card(over)
        there, steps = shifted(here, offset), offset.constant
        if steps is None:
            guard = phrases.all_of([relation(there, ">=", _ONE), relation(there, "<=", size)])
        elif steps < 0:
            guard = relation(here, ">", number(-steps))
        else:
            guard = relation(here, "<", shifted(size, number(1 - steps)))
        if steps in (-1, 1) and not self._is_counting(over):
            phrase = phrases.subscripted(self._neighbour(over, int(steps), False), [label])
        else:
            phrase = self._at(there, over)
        return Position(phrase, phrases.all_of([position.guard, guard]), (label, over, offset))

    def circular_shift(self, position: Position, over: Version, offset: Phrase) -> Position:
        if offset.constant in (-1, 1):
            neighbour = self._neighbour(over, int(offset.constant), True)
            return Position(phrases.subscripted(neighbour, [position.label]), position.guard)
        size = self._card(over).text
        start = shifted(shifted(self.ord(position, over), offset), number(-1))
        # The two languages' `mod` differ for a negative number.
        wrapped = f"{start.at(Level.ATOM)} mod {size}"
        wrapped = wrapped if offset.least >= 0 else f"({wrapped} + {size}) mod {size}"
        there = phrases.total([Phrase(wrapped, Level.PRODUCT), _ONE])
        return Position(self._at(there, over), position.guard)

    def value(self, position: Position, over: Version) -> Phrase:
        """Give `.val`, the number that a label spells."""
        members = _members(over)
        if all(map(names.is_number, members)):
            return replace(position.label, least=0)

        def write(declaration: Declaration) -> None:
            entries = {(names.label_in_data(member),): _as_number(member) for member in members}
            listed: data_text.Entries = {at: value for at, value in entries.items() if value}
            declaration.head = f"param {declaration.placeholder} {{{self._refer(over)}}}"
            declaration.comment = "the number that each member spells"
            declaration.data = lambda name: data_text.of_parameter(name, listed, {})

        return phrases.subscripted(self._helper("val_{}", over, write), [position.label])

    def _card(self, over: Version) -> Phrase:
        return Phrase(f"card({self._refer(over)})", least=0)

    def _at(self, place: Phrase, over: Version) -> Phrase:
        return (
            place if self._is_counting(over) else phrases.subscripted(self._listing(over), [place])
        )

    def _dummy(self, over: Version) -> Phrase:
        return Phrase(self._names.dummy(over.symbol.name, over.symbol, ()))

    def _helper(self, pattern: str, over: Version, write: Callable[[Declaration], None]) -> str:
        """Declare something that is named after a set, and stands just below it."""

        def declare(declaration: Declaration) -> None:
            declaration.rank = (DATA, self._names.rank(over.symbol), over.number, 1)
            declaration.paragraph = over
            declaration.name_when_all_is_known = lambda: self._names.fresh(
                pattern.format(self._document.with_names(self._refer(over)))
            )
            write(declaration)

        return self._document.refer((pattern, over), declare)

    def _declare_if_counting(self, over: Version) -> bool:
        members = _members(over)
        if not (
            isinstance(over, Input)
            and members
            and members == [str(n + 1) for n in range(len(members))]
        ):
            return False

        def write(declaration: Declaration) -> None:
            dummy = self._dummy(over).text
            declaration.head = f"check {{{dummy} in {self._refer(over)}}}:"
            declaration.body = f"{dummy} in 1..{self._card(over).text}"
            declaration.comment = "each member is its own position"

        self._document.require(self._helper("{}_check", over, write))
        return True

    def _listing(self, over: Version) -> str:
        def write(declaration: Declaration) -> None:
            members, whole = enumerate(_members(over), 1), self._refer(over)
            entries: data_text.Entries = {
                (str(n),): names.label_in_data(label) for n, label in members
            }
            declaration.head = f"param {declaration.placeholder} {{1..card({whole})}}"
            declaration.body = f"symbolic, in {whole}"
            declaration.comment = f"the members of {whole} in order"
            declaration.data = lambda name: data_text.of_parameter(name, entries, {})
            if not isinstance(over, Input):
                declaration.remark = (
                    f"{declaration.placeholder} is data, as it is the order of a computed set."
                )

        return self._helper("{}_at", over, write)

    def _ord(self, over: Version) -> str:
        member = self._dummy(over).text
        place = self._names.dummy("n", None, [member])

        def write_pairs(declaration: Declaration) -> None:
            places = f"{{{place} in 1..{self._card(over).text}}}"
            declaration.head = f"set {declaration.placeholder}"
            declaration.body = f":= setof {places} ({place}, {self._listing(over)}[{place}])"

        def write(declaration: Declaration) -> None:
            pairs = self._helper("{}_order", over, write_pairs)
            declaration.head = (
                f"param {declaration.placeholder} {{{member} in {self._refer(over)}}}"
            )
            declaration.body = f">= 1, := sum {{({place},{member}) in {pairs}}} {place}"

        return self._helper("ord_{}", over, write)

    def _neighbour(self, over: Version, step: int, is_circular: bool) -> str:
        def write(declaration: Declaration) -> None:
            member, size = self._dummy(over), self._card(over)
            here = self.ord(Position(member), over)
            has_one = relation(here, ">", _ONE) if step < 0 else relation(here, "<", size)
            place = shifted(here, number(step))
            if is_circular:
                place = phrases.choice(has_one, place, size if step < 0 else _ONE)
            condition = "" if is_circular else f": {has_one.text}"
            indexing = f"{{{member.text} in {self._refer(over)}{condition}}}"
            kind = "" if self._is_counting(over) else "symbolic "
            declaration.head = f"param {declaration.placeholder} {indexing}"
            declaration.body = f"{kind}:= {self._at(place, over).text}"

        name = ("prev" if step < 0 else "next") + ("w" if is_circular else "")
        return self._helper(name + "_{}", over, write)


def _as_number(label: str) -> str | None:
    try:
        return number(float(label)).text
    except ValueError:
        return None
