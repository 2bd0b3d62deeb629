"""Read an MPS file, in the free or the fixed format. What solvers read differently is refused.

HiGHS's own reader passes over entries that it cannot place, and takes no blank names.
"""

import math
import re
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.matrix import Matrix, Names

COLUMNS, ROWS = "columns", "rows"
_FIELDS = (slice(1, 3), slice(4, 12), slice(14, 22), slice(24, 36), slice(39, 47), slice(49, 61))
_BETWEEN_FIELDS = re.compile(r"(.{3}|.{12}.?|.{22}.?|.{36}.{0,2}|.{47}.?)\S")
_FIXED_COMMENT = re.compile(r"^(.{14}|.{39})\$.*")
_NUMBER = re.compile(
    r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII
)
_INFINITY = 1e30
_SENSES = {"MAX": True, "MAXIMIZE": True, "MIN": False, "MINIMIZE": False}
_BOUNDS_WITH_VALUE, _BOUNDS_WITHOUT = ("LO", "UP", "FX", "LI", "UI"), ("FR", "MI", "PL", "BV")
_FieldsOf = Callable[[str, str], list[str]]


class _LineError(Exception):
    pass


def read(text: str, file: str) -> Matrix:
    """Take the format in which the whole file can be read, or blame the one that came further."""
    faults = []
    for fields_of in (_free_fields, _fixed_fields):
        reader = _Reader(fields_of)
        try:
            return reader.matrix(text)
        except _LineError as fault:
            faults.append((reader.line, str(fault)))
    line, cause = max(faults, key=lambda entry: entry[0])
    raise ModelError(f"{file}, line {line}: {cause}")


def _free_fields(line: str, section: str) -> list[str]:
    """Give the six fields of the fixed format. A vector's name may be left out."""
    words = re.sub(r"\s\$.*", "", line).split()
    if section == "BOUNDS":
        is_named = len(words) > (3 if words[0].upper() in _BOUNDS_WITH_VALUE else 2)
        words = words if is_named else [words[0], "", *words[1:]]
    elif section != "ROWS":
        words = ["", *words] if section == "COLUMNS" or len(words) % 2 else ["", "", *words]
    if len(words) > {"ROWS": 2, "BOUNDS": 4}.get(section, len(_FIELDS)):
        raise _LineError("the line has too many fields")
    return words + [""] * (len(_FIELDS) - len(words))


def _fixed_fields(line: str, section: str) -> list[str]:
    line = _FIXED_COMMENT.sub(r"\1", line)
    if _BETWEEN_FIELDS.match(line) or line[_FIELDS[-1].stop : 72].strip():
        raise _LineError("the line does not keep to the columns of the fixed format")
    return [line[field].strip() for field in _FIELDS]


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise _LineError(f"{text!r} is no number" if text else "a number is missing")
    value = float(text.lower().replace("d", "e"))
    return math.copysign(math.inf, value) if abs(value) >= _INFINITY else value


class _Reader:
    def __init__(self, fields_of: _FieldsOf) -> None:
        self._fields_of, self.line = fields_of, 0
        self._kinds, self._columns = dict[str, str](), dict[str, int]()
        self._entries: dict[tuple[str, int], float] = {}
        self._vectors: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self._vector_names: dict[str, str] = {}
        self._lower, self._upper = dict[int, float](), dict[int, float]()
        self._integers, self._is_marked = set[int](), False
        self._column, self._objective, self._maximize = "", "", False

    def matrix(self, text: str) -> Matrix:
        section = ""
        for self.line, line in enumerate(text.split("\n"), 1):
            if not line.strip() or line.startswith("*"):
                continue
            if line[0].isspace():
                self._take(line, section)
                continue
            section, *rest = line.split()
            if (section := section.upper()) == "ENDATA":
                return self._assembled()
            if section in ("OBJSENSE", "OBJNAME") and rest:
                self._take(rest[0], section)
            elif section not in (
                "NAME",
                "OBJSENSE",
                "OBJNAME",
                "ROWS",
                "COLUMNS",
                "RHS",
                "RANGES",
                "BOUNDS",
            ):
                raise _LineError(f"{section} is no section of a linear model")
        raise _LineError("the file ends with no ENDATA")

    def _take(self, line: str, section: str) -> None:
        if section == "OBJSENSE" and line.strip().upper() in _SENSES:
            self._maximize = _SENSES[line.strip().upper()]
        elif section == "OBJNAME":
            self._objective = line.strip()
        elif section == "COLUMNS" and "'MARKER'" in line:
            if line.split()[-1] not in ("'INTORG'", "'INTEND'"):
                raise _LineError("only the markers 'INTORG' and 'INTEND' belong to a linear model")
            self._is_marked = line.split()[-1] == "'INTORG'"
        elif section in ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"):
            actions = {"ROWS": self._row, "COLUMNS": self._coefficients, "BOUNDS": self._bound}
            actions.get(section, self._values)(self._fields_of(line, section), section)
        else:
            raise _LineError(f"cannot read {line.strip()[:40]!r}")

    def _row(self, fields: list[str], section: str) -> None:
        kind, name = fields[0].upper(), fields[1]
        if kind not in ("N", "L", "G", "E") or not name or name in self._kinds:
            raise _LineError("a row needs the type N, L, G or E, and a name of its own")
        self._kinds[name] = kind
        self._objective = self._objective or (name if kind == "N" else "")

    def _pairs(self, fields: list[str]) -> Iterator[tuple[str, float]]:
        for row, value in (fields[2:4], fields[4:]) if any(fields[4:]) else (fields[2:4],):
            if row not in self._kinds:
                raise _LineError(f"no row is named {row!r}")
            yield row, _number(value)

    def _coefficients(self, fields: list[str], section: str) -> None:
        self._column = fields[1] or self._column
        column = self._columns.setdefault(self._column, len(self._columns))
        self._integers.update([column] if self._is_marked else ())
        for row, value in self._pairs(fields):
            if (row, column) in self._entries or math.isinf(value):
                raise _LineError(
                    f"the coefficient of {self._column} in {row} is repeated, or infinite"
                )
            self._entries[row, column] = value

    def _require_one_vector(self, name: str, section: str) -> None:
        if name and self._vector_names.setdefault(section, name) != name:
            raise _LineError(
                f"{section} has a second vector, {name}. Keep only the one that is meant"
            )

    def _values(self, fields: list[str], section: str) -> None:
        self._require_one_vector(fields[1], section)
        for row, value in self._pairs(fields):
            if row in self._vectors[section]:
                raise _LineError(f"{row} stands twice in {section}")
            self._vectors[section][row] = value

    def _bound(self, fields: list[str], section: str) -> None:
        kind, column = fields[0].upper(), self._columns.get(fields[2])
        self._require_one_vector(fields[1], section)
        if kind not in (*_BOUNDS_WITH_VALUE, *_BOUNDS_WITHOUT):
            raise _LineError(f"{kind} is no bound of a linear model")
        if column is None:
            raise _LineError(f"no column is named {fields[2]!r}")
        value = _number(fields[3]) if kind in _BOUNDS_WITH_VALUE else math.nan
        lower = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf, "BV": 0}
        upper = {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf, "BV": 1}
        self._lower.update({column: lower[kind]} if kind in lower else {})
        self._upper.update({column: upper[kind]} if kind in upper else {})
        self._integers.update([column] if kind in ("LI", "UI", "BV") else ())

    def _limits(self, row: str) -> tuple[float, float]:
        kind, side, span = (
            self._kinds[row],
            self._vectors["RHS"].get(row, 0.0),
            self._vectors["RANGES"].get(row),
        )
        if kind == "N":
            return -math.inf, math.inf
        width = (0 if kind == "E" else math.inf) if span is None else abs(span)
        is_downward = kind == "L" or (kind == "E" and (span or 0) < 0)
        if is_downward:
            return -math.inf if math.isinf(width) else side - width, side
        return side, math.inf if math.isinf(width) else side + width

    def _bounds(self, name: str, column: int) -> tuple[float, float]:
        if column in self._integers and column not in self._lower and column not in self._upper:
            return 0, 1
        if self._upper.get(column, 0) < 0 and column not in self._lower:
            raise _LineError(
                f"{name} has an upper bound below 0 and no lower one, "
                "which solvers read differently. Add MI or LO"
            )
        return self._lower.get(column, 0), self._upper.get(column, math.inf)

    def _assembled(self) -> Matrix:
        if not self._columns or (self._objective and self._kinds.get(self._objective) != "N"):
            raise _LineError("the model has no columns, or its objective is no row of the type N")
        rows = [name for name in self._kinds if name != self._objective]
        numbers = {name: n for n, name in enumerate([*rows, self._objective])}
        places = np.array([(numbers[row], column) for row, column in self._entries]).T
        entries = sparse.csr_array(
            (list(self._entries.values()), tuple(places)), (len(numbers), len(self._columns))
        )
        entries.eliminate_zeros()
        row_lower, row_upper = (
            np.array(list(map(self._limits, rows)), float).reshape(-1, 2).T.copy()
        )
        lower, upper = np.array(
            [self._bounds(*column) for column in self._columns.items()], float
        ).T.copy()
        return Matrix(
            rows=Names.flat(ROWS, rows),
            columns=Names.flat(COLUMNS, self._columns),
            coefficients=entries[: len(rows)],
            row_lower=row_lower,
            row_upper=row_upper,
            lower=lower,
            upper=upper,
            integer=np.isin(np.arange(len(self._columns)), list(self._integers)),
            cost=entries[[len(rows)]].toarray()[0],
            offset=0.0 - self._vectors["RHS"].get(self._objective, 0.0),
            maximize=self._maximize,
        )
