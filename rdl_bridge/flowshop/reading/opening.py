"""Open a file of any format, and give its cells. The content decides, and not the extension."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from rdl_bridge import limits
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop import generating
from rdl_bridge.flowshop.reading import roles
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.declarations import GIVEN
from rdl_bridge.flowshop.reading.formats import (
    dat_files,
    decoding,
    delimited,
    grid,
    json_input,
    literature,
    matrices,
)
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.line.line_sheets import SideTable
from rdl_bridge.flowshop.reading.tables.table import Hints, Table
from rdl_bridge.instance import Instance
from rdl_bridge.modelling.files import language_of
from rdl_bridge.modelling.gams import gdx

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')

_OBJECTIVES = {
    "GAMS": re.compile(r"(?im)(?:^|;) *solve +\w+ +(?:using|min|max)\w* .*;"),
    "AMPL": re.compile(r"(?m)^ *(?:min|max)imize +\w+ *:"),
}

_MARKUP_START = re.compile(r"\s*<(\?xml|!doctype|html|table)\b", re.IGNORECASE)


class Opened(NamedTuple):
    """An opened file has a table or a finished instance, and the `hints` that are yet to apply."""

    content: Table | Instance
    hints: Hints
    name: str
    sheets: Sequence[Page] = ()


@dataclass(frozen=True)
class Opener:
    """An opener holds what the user has said of where in a file to look, and how it is spelled."""

    instance: int | str | None = None
    sheet: int | str | None = None
    encoding: str | None = None

    def main_table(self, account: Account, hints: Hints) -> Opened:
        source, name = account.source, Path(account.source).stem
        if not os.path.isfile(source) and (generated := generating.taillard(source)):
            return Opened(generated, hints, name)
        content = content_of(source)
        if content.startswith(_WORKBOOK_MARKS):
            from rdl_bridge.flowshop.reading.formats import workbook, xlsx

            self._require_no_choice(name, account)
            if self.sheet is None and (plan := xlsx.stored_plan(content, source)):
                why = "as its data is on a hidden one"
                account.pass_over("the plan's visible sheets", why, is_noted=True)
                return self._of_json(plan, account, hints, name)
            table, hints, sheets = workbook.table(content, account, self.sheet, hints)
            return Opened(table, hints, name, sheets)
        if self.sheet is not None:
            raise account.error("--sheet is for workbooks, and this is none")
        if gdx.is_gdx(content):
            from rdl_bridge.flowshop.reading.formats import gdx_input

            self._require_no_choice(name, account)
            return Opened(*gdx_input.table(content, account, hints), name)
        return self._of_text(
            decoding.decoded(content, account, self.encoding), account, hints, name
        )

    def _of_text(self, text: str, account: Account, hints: Hints, name: str) -> Opened:
        if _JSON_START.match(text) or account.source.lower().endswith(".json"):
            return self._of_json(text, account, hints, name)
        if _MARKUP_START.match(text):
            raise account.error(
                "this is HTML or XML; open it in a spreadsheet program, and save it as xlsx or CSV"
            )
        is_data = dat_files.is_data(_within_line_limits(text, account.source))
        if not is_data and (language := _language_in(text, account.source)):
            raise account.error(
                f"this is a model in {language}, and no table of a flow shop's times. `rdl-bridge "
                f"run {account.source}` solves it. A model of the flow shop goes after --model"
            )
        if not is_data and literature.is_benchmark(text):
            section = literature.picked(text, self.instance, account)
            numbered = name if self.instance is None else f"{name}_{self.instance}"
            return Opened(matrices.table(section, account, hints), hints, section.name or numbered)
        self._require_no_choice(name, account)
        if is_data and any(statement.search(text) for statement in _OBJECTIVES.values()):
            account.note(
                "this is a model, and only its data is read, as that of a flow shop. "
                f"`rdl-bridge run {account.source}` solves the model itself"
            )
        if is_data:
            return Opened(*dat_files.table(text, account, hints), name)
        return Opened(delimited.table(text, account, hints.header), hints, name)

    def _of_json(self, text: str, account: Account, hints: Hints, name: str) -> Opened:
        source = account.source
        # They are counted first, since parsing takes many times the memory of the text.
        limits.check(f"{source}: JSON values", sum(map(text.count, ",[{")), 2 * limits.CELLS)
        data = json_input.parsed(text, source)
        if stored := json_input.stored_instance(data, account):
            return Opened(stored, hints, name)
        if listed := json_input.instances_in(data):
            data, name = _picked(listed, self.instance, account), f"{name}_{self.instance or 1}"
        else:
            self._require_no_choice(name, account)
        return Opened(*json_input.table(data, account, hints), name)

    def _require_no_choice(self, name: str, account: Account) -> None:
        if str(self.instance) not in ("None", "1", name):
            raise account.error(f"there is no instance {self.instance!r}; the file holds just one")

    def changeover_pages(self, account: Account, hints: Hints) -> tuple[list[Page], bool]:
        """Give a file's pages of changeovers, and say whether a decimal point can be trusted."""
        content = content_of(account.source)
        if content.startswith(_WORKBOOK_MARKS):
            from rdl_bridge.flowshop.reading.formats import workbook

            return workbook.changeover_sheets(content, account, hints), True
        page, trust_point = delimited.page_in(self._lines(content, account), account)
        page.file = Path(account.source).name
        return [page], trust_point

    def side_table(self, account: Account, kind: SideTable) -> Table:
        content = content_of(account.source)
        if content.startswith(_WORKBOOK_MARKS):
            from rdl_bridge.flowshop.reading.formats import workbook

            return workbook.side_table(content, account, kind)
        page, trust_point = delimited.page_in(self._lines(content, account), account)
        page.file = Path(account.source).name
        return replace(grid.table_in(page, account, True, kind.is_header), trust_point=trust_point)

    def roles_page(self, account: Account) -> Page:
        page, _ = delimited.page_in(self._lines(content_of(account.source), account), account)
        if not roles.is_page(page):
            raise account.error(f"a file of roles begins with the header {','.join(roles.HEADER)}")
        return page

    def plain_table(self, account: Account, may_be_one_number: bool) -> Table:
        content = content_of(account.source)
        if content.startswith(_WORKBOOK_MARKS):
            from rdl_bridge.flowshop.reading.formats import workbook

            return workbook.table(content, account, None, Hints(header=True))[0]
        text = self._lines(content, account)
        if may_be_one_number and (alone := re.fullmatch(r"(?i)\s*(?:value\s+)?(\S+)\s*", text)):
            return Table(["value"], [[alone[1]]], ["its value"], account)
        return delimited.table(text, account, True)

    def _lines(self, content: bytes, account: Account) -> str:
        text = decoding.decoded(content, account, self.encoding)
        return _within_line_limits(text, account.source)


def _language_in(text: str, source: str) -> str | None:
    """Name the language of a model, by its file's extension or by how it states its objective."""
    languages = (name for name, statement in _OBJECTIVES.items() if statement.search(text))
    return language_of(source) or next(languages, None)


def _picked(listed: list[Any], wanted: int | str | None, account: Account) -> Any:
    by_number = {str(number): entry for number, entry in enumerate(listed, 1)}
    if (key := "1" if wanted is None and len(listed) == 1 else str(wanted)) not in by_number:
        raise account.error(f"pick one of its {len(listed)} instances with --instance, from 1")
    if len(listed) > 1:
        account.pass_over(f"every instance but number {key}", GIVEN)
    return by_number[key]


def content_of(source: str) -> bytes:
    shipped = None if os.path.isfile(source) else generating.shipped_file(source)
    try:
        with open(shipped or source, "rb") as file:
            limits.check(f"{source}: bytes", os.fstat(file.fileno()).st_size, limits.FILE_BYTES)
            # A pipe has no size to ask for.
            content = file.read(limits.FILE_BYTES + 1)
    except OSError as cause:
        raise InputError(f"cannot read {source}: {cause.strerror}") from None
    limits.check(f"{source}: bytes", len(content), limits.FILE_BYTES)
    return content


def _within_line_limits(text: str, source: str) -> str:
    limits.check(f"{source}: lines", text.count("\n"), limits.CELLS)
    longest = max(map(len, text.split("\n")))
    limits.check(f"{source}: characters in one line", longest, limits.CELLS)
    return text
