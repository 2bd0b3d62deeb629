"""Lay out tables as plain text."""

import io
import re
from collections.abc import Iterable, Sequence

_LONGEST_UNWRAPPED = 16
_FIGURE = re.compile(r"[<>=\s]*[-+0-9.,e%*]*( of \d+)?")


def printable(text: object) -> str:
    """Replace control characters, which could steer a terminal, and a file name's stray bytes."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", str(text))


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]], width: int = 200) -> str:
    """Lay out a table. Columns of figures are aligned on the right, and long text is wrapped."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    body = [["" if cell is None else printable(cell) for cell in row] for row in rows]
    rule = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)
    table = Table(box=rule, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for column, name in enumerate(header):
        figures = all(_FIGURE.fullmatch(row[column]) for row in body)
        short = all(len(row[column]) <= _LONGEST_UNWRAPPED for row in body)
        table.add_column(
            Text(printable(name)),
            justify="right" if figures else "left",
            overflow="fold",
            no_wrap=short,
        )
    for row in body:
        table.add_row(*map(Text, row))
    text = io.StringIO()
    Console(file=text, width=width, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
