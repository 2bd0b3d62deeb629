"""Record how an input was read: the role of each part, the notes and the assumptions."""

import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from rdl_bridge.common.units import unit_named
from rdl_bridge.common.wording import some
from rdl_bridge.errors import AssumptionWarning, InputError, InputWarning
from rdl_bridge.flowshop.reading import declarations, labels
from rdl_bridge.flowshop.reading.declarations import GIVEN, UNUSED, Declarations, flag
from rdl_bridge.flowshop.reading.ledger import OpenCells, Page
from rdl_bridge.flowshop.reading.line.line_data import LineData
from rdl_bridge.flowshop.reading.tables import cells

if TYPE_CHECKING:
    from rdl_bridge.flowshop.reading.replanning.saved_plans import SavedPlan

# A note names this many entries, and quotes this many cells of each. `show` names all entries.
_ENTRIES_IN_A_NOTE, _CELLS_QUOTED = 8, 3


class Use(NamedTuple):
    """This says what became of one column or row, and why."""

    what: str
    role: str
    why: str


class Undeclared(NamedTuple):
    """This part of the input is neither in the documented layout nor declared.

    `name` is what a declaration calls it, if one can. `role` is the one that would confirm our
    reading. It is empty where only the user can say.
    """

    message: str
    name: str = ""
    role: str = ""


@dataclass
class Account:
    """An account has what `show` prints, and the notes that travel with the instance.

    `open_headers` have been entered, and neither read nor left out. `settings` are the flags that
    a file of roles can hold.
    """

    source: str = ""
    layout: str = ""
    uses: list[Use] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    line: LineData = field(default_factory=LineData)
    pages: list[Page] = field(default_factory=list)
    declarations: Declarations = field(default_factory=Declarations)
    undeclared: list[Undeclared] = field(default_factory=list)
    open_headers: dict[str, None] = field(default_factory=dict)
    headers_read: list[str] = field(default_factory=list)
    settings: dict[str, str | None] = field(default_factory=dict)
    plans: "dict[str, SavedPlan]" = field(default_factory=dict)

    def about(self, message: str) -> str:
        return f"{self.source}: {message}" if self.source else message

    def error(self, message: str) -> InputError:
        return InputError(self.about(message))

    def note(self, message: str) -> None:
        self.notes.append(message)
        warnings.warn(InputWarning(self.about(message)), stacklevel=2)

    def assume(self, message: str, is_noted: bool = True) -> None:
        """Tell of a choice that nothing in the input confirms, and that may change the answer.

        One that `is_noted` has some evidence against it, and stands among the notes too.
        """
        if message in self.assumptions:
            return
        self.notes += [message] if is_noted else []
        self.assumptions.append(message)
        warnings.warn(AssumptionWarning(self.about(message)), stacklevel=2)

    def use(self, what: str, role: str, why: str) -> None:
        self.uses.append(Use(what, role, why))

    def infer(self, message: str, name: str = "", role: str = "") -> None:
        """Record a reading that only --declared refuses. An assumption needs no second message."""
        self.undeclared.append(Undeclared(message and self.about(message), name, role))

    def pass_over(self, what: str, why: str, is_noted: bool = False) -> None:
        """Name a part that the documented layout or the user leaves out."""
        self.use(what, "left out", why)
        if is_noted:
            self.note(f"left out {what}, {why}")

    def leave_out(
        self,
        what: str,
        why: str,
        remedy: str = "",
        is_noted: bool = True,
        name: str = "",
        role: str = "ignore",
    ) -> bool:
        """Name a part that we leave out, and say whether that is our choice and not the user's.

        `name` and `role` are as in `Undeclared`. A part that can hardly matter gets no note.
        """
        self.open_headers.pop(name, None)
        if why == GIVEN or self.declarations.role(name) in UNUSED:
            self.declarations.of(name)
            self.pass_over(what, GIVEN)
            return False
        self.use(what, "left out", why)
        message = f"left out {what}, {why}" + (f"; {remedy}" if remedy else "")
        if is_noted:
            self.note(message)
        confirmation = flag(name, role or "ignore") if name else ""
        self.infer(
            message + (f"; if it is not needed, {confirmation}" if name else "; remove it"),
            name,
            role,
        )
        return True

    def enter(self, page: Page) -> Page:
        self.pages.append(page)
        return page

    def enter_headers(self, header: Iterable[object]) -> None:
        self.open_headers.update(dict.fromkeys(filter(None, map(cells.text, header))))

    def read_as_names(self, names: Iterable[object]) -> None:
        for name in names:
            self.open_headers.pop(cells.text(name), None)

    def read_header(
        self,
        what: str,
        name: str,
        role: str,
        is_declared: bool = False,
        machines: Sequence[str] = (),
        holds_names: bool = False,
        is_documented: bool = False,
    ) -> None:
        """Account for every word of a header that is read in a role. It may name `machines`."""
        self.open_headers.pop(name, None)
        self.headers_read.append(name)
        declaration = self.declarations.of(name)
        if declaration and declaration.covers_all_words:
            return
        is_declared = is_declared or declaration is not None
        words = [] if holds_names else labels.unknown_in_header(name, role, is_declared, machines)
        if words:
            is_rate = any(map(labels.is_rate, words))
            self.assume(
                f"{_words(words)} in {what} had no effect on how it was read"
                + (", though it may be a rate" if is_rate else "")
                + f"; say what it means, as in {flag(name, declarations.example(role, words))}, "
                f"or that it changes nothing, with {flag(name, f'{role} as is')}"
            )
            self.infer("", name)
        elif not (
            is_declared or is_documented or labels.is_documented(name, role, machines, holds_names)
        ):
            self.infer(f"read {what} as {role}; confirm it with {flag(name, role)}", name, role)

    def read_title(
        self,
        what: str,
        text: str,
        unit: str | None,
        machines: Sequence[str] = (),
        is_name: bool = False,
    ) -> None:
        """Account for every word of a title. Of a sheet's name, only those that may be a unit."""
        self.open_headers.pop(text, None)
        declaration = self.declarations.of(text)
        if declaration and (declaration.covers_all_words or not is_name):
            return
        # To ignore a sheet's name or the title of changeovers would change how they are read.
        acceptance = (
            f"{declaration.role if declaration else ''} as is".strip()
            if is_name or machines
            else "ignore"
        )
        if words := labels.doubtful_in_title(text, unit, machines):
            self.assume(
                f"{_words(words)} in {what} had no effect on how the table was read; if it is a "
                f"unit or a zone, declare that for the columns. Then say {flag(text, acceptance)}"
            )
            self.infer("", text)
        elif not is_name and (words := labels.unknown_in_title(text, unit, machines)):
            name = _undated(text)
            self.infer(
                f"left out {_words(words)} in {what}; if that is right, {flag(name, acceptance)}",
                name,
                acceptance,
            )

    def read_unit(self, what: str, text: str) -> None:
        """Account for every word of a cell that gives a unit."""
        if words := labels.unknown_in_title(text, unit_named(text)):
            self.assume(
                f"{_words(words)} in {cells.quoted(text)} in {what} had no effect on how the times "
                "were read; put it in their header, as in `Saw (min per 12)`"
            )

    def read_places(self, what: str, text: str) -> None:
        """Account for every word of a label of buffers, whose places each hold one job."""
        if words := labels.unknown_in_header(text, "stock", is_declared=True):
            self.assume(
                f"{_words(words)} in {what} had no effect, as a place holds one job; if that is "
                "right, remove those words"
            )

    def read_header_of_buffers(self, what: str, text: str, says_before: bool) -> None:
        """Account for every word of a header in the sheet of buffers."""
        declaration = self.declarations.of(text)
        if declaration and declaration.covers_all_words:
            return
        self.read_places(what, text)
        reading = (
            f"{what} is read as the places for one job each after a machine; "
            f"confirm it with {flag(text, 'as is')}"
        )
        if says_before:
            self.assume(reading)
            self.infer("", text)
        elif labels.unknown_of_buffers(text):
            self.infer(reading, text, "as is")

    def close(self) -> None:
        """Name all that no reader has settled. This is the one check that nothing is lost."""
        unread = [page for page in self.pages if page.title and page.is_untouched and page.rows]
        self._name_all(((p.name, p.title) for p in unread), "--sheet picks the table of times")
        self._name_all(
            (_described(entry, page), _undated(cells.text(entry.cells[0]).strip("'")))
            for page in self.pages
            if page not in unread
            for entry in page.open_entries()
        )
        self.pages.clear()
        for header in list(self.open_headers):
            self.read_title(f"the header {cells.quoted(header)}", header, None)

    def _name_all(self, parts: Iterable[tuple[str, str]], remedy: str = "") -> None:
        why = "which we found no use for"
        named = [
            what
            for what, name in parts
            if self.leave_out(what, why, is_noted=False, name=name, role="")
        ]
        if named:
            listed = some(named, _ENTRIES_IN_A_NOTE)
            self.note(f"left out {listed}, {why}" + (f"; {remedy}" if remedy else ""))

    def refuse_all_doubts(self, is_declared: bool) -> None:
        """Refuse the assumptions, and if the input is to be `is_declared` all that is not."""
        assumed = {part.name for part in self.undeclared if not part.message}
        others = (
            part.message for part in self.undeclared if is_declared and part.name not in assumed
        )
        if not (doubts := list(dict.fromkeys([*self.assumptions, *others]))):
            return
        listed = "".join(f"\n  {text.removeprefix(self.about(''))}" for text in doubts)
        if not is_declared:
            raise InputError(
                f"{self.source} can be read only by assumptions, which --strict refuses:{listed}"
            )
        raise InputError(
            f"{self.source} is not all documented or declared, which --declared refuses:{listed}\n"
            "`show` with --out NAME.roles.csv saves these declarations for you to check"
        )


def _words(words: Sequence[str]) -> str:
    return cells.quoted(" ".join(words))


def _undated(text: str) -> str:
    """Give a name for a title that also fits tomorrow's, in which only the figures differ."""
    words = re.match(r"\D{4,}(?=\d)", text)
    return f"{words[0]}*" if words else text


def _described(entry: OpenCells, page: Page) -> str:
    place = f"{entry.place} of {page.name}" if page.name else entry.place
    if entry.cells == [entry.place]:
        return place
    quoted = ", ".join(map(cells.quoted, entry.cells[:_CELLS_QUOTED]))
    quoted += ", ..." if len(entry.cells) > _CELLS_QUOTED else ""
    return f"{place} ({quoted})" if entry.is_whole else f"{quoted} in {place}"
