"""Make the MPS or LP file of an export, with names that both formats take."""

import re
from collections.abc import Iterable

from rdl_bridge.common.spreadsheets import csv_bytes
from rdl_bridge.modelling.exporting.folder import Folder
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.solvers import highs

KEY_FILE = "names.csv"
_LONGEST_NAME = 200
# Readers of the LP format take a name for a number or a keyword if it begins or reads like one.
_MISREAD = re.compile(
    r"[\d.(),]|inf|nan|e\d|(min|max)(imi[sz]e|imum)?$|(st|s\.t\.|subject|such|free|end|obj)$"
    r"|(bound|bin|binar(y|ie)|gen|general|integer|semi|sos|rh|range|marker)s?$",
    re.IGNORECASE,
)


def folder(matrix: Matrix, stem: str, suffix: str) -> Folder:
    """A name that must change by more than its brackets is listed in the key file."""
    given = list(matrix.rows), list(matrix.columns)
    rows, columns = (_plain(names) for names in given)
    files = {f"{stem}.{suffix}": highs.as_file(matrix, suffix, rows, columns)}
    changed = [
        [kind, new, old]
        for kind, olds, news in zip(("row", "column"), given, (rows, columns))
        for old, new in zip(olds, news)
        if new != _with_round_brackets(old)
    ]
    if changed:
        files[KEY_FILE] = csv_bytes([["kind", "in the file", "name"], *changed])
    made = Folder(files, f"{stem}.{suffix}", matrix)
    made.check()
    return made


def _with_round_brackets(name: str) -> str:
    """The LP format keeps square brackets for quadratic terms."""
    return name.replace("[", "(").replace("]", ")")


def _plain(names: Iterable[str]) -> list[str]:
    plain_names: dict[str, None] = {}
    for name in names:
        plain = re.sub(r"[^A-Za-z0-9_(),.]", "_", _with_round_brackets(name))[:_LONGEST_NAME]
        plain = f"_{plain}" if _MISREAD.match(plain) else plain
        while plain in plain_names:
            plain += f"_{len(plain_names)}"
        plain_names[plain] = None
    return list(plain_names)
