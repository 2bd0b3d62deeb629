"""Hold the verdict on two models, and lay it out as text, JSON or HTML."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, Literal, NamedTuple

from rdl_bridge.common.wording import shown, some

Verdict = Literal["same", "equivalent", "different", "undecided"]
_HEADLINES = {
    "same": "{} and {} are the same, entry by entry, within a relative tolerance of {:g}",
    "equivalent": "{} and {} are equivalent: they allow the same points, at the same objective",
    "different": "{} and {} are different",
    "undecided": "Undecided: {} and {} were not shown to be the same, nor to be different",
}
_STYLE = (
    "body{font:15px/1.5 system-ui,sans-serif;max-width:70em;margin:2em auto;padding:0 1em}"
    "table{border-collapse:collapse;width:100%;table-layout:fixed;margin:.5em 0 1.5em}"
    "td,th{border:1px solid #bbb;padding:.4em;text-align:left;vertical-align:top}"
    "td{font-family:monospace;overflow-wrap:anywhere}"
)
_MOST_VALUES, _MOST_FAMILIES, _LONGEST_ROW = 12, 40, 3000


class Witness(NamedTuple):
    """This is a `point` that one model allows. Columns that it does not list are 0.

    `violated` says what the other makes of it. If that allows the point too, but at another
    objective, `forbidden_by` is None.
    """

    allowed_by: str
    forbidden_by: str | None
    violated: str
    point: dict[str, float]

    def __str__(self) -> str:
        listed = [f"{name} = {shown(value)}" for name, value in self.point.items() if value]
        values = (
            f"{some(listed, _MOST_VALUES)}, with all else 0" if listed else "all variables at 0"
        )
        return f"{self.allowed_by} allows {values}. But {self.violated}."


@dataclass(frozen=True, kw_only=True, repr=False)
class DiffReport:
    """This says whether two models are the same, and where they part. `print` shows it all.

    Attributes
    ----------
    verdict
        "same", "equivalent", "different" or "undecided".
    differences
        What one model has and the other lacks, in words, with one entry for each cause.
    witness
        A point that parts them, with `allowed_by`, `forbidden_by`, `violated` and `point`. Or None.
    matching
        Which of the first model's variables and equations are which of the second's, in words.
    optima
        Each model's optimum, or else its status. Empty where nothing had to be solved.
    notes
        What else was established, and what was not.
    models, tolerance
        What was compared, and how finely.
    """

    verdict: Verdict
    differences: list[str] = field(default_factory=list)
    witness: Witness | None = None
    matching: list[str] = field(default_factory=list)
    optima: list[float | str | None] = field(default_factory=list)
    notes: list[str]
    models: list[str]
    tolerance: float
    _rows: Sequence[Sequence[Sequence[str]]] = ()

    def to_dict(self) -> dict[str, Any]:
        """Give the report in types that JSON has.

        Returns
        -------
        dict
            What `rdl-bridge diff --json` prints.
        """
        stored = {name: value for name, value in vars(self).items() if name[0] != "_"}
        return stored | {"witness": self.witness and self.witness._asdict()}

    def _headline(self) -> str:
        return _HEADLINES[self.verdict].format(*self.models, self.tolerance)

    def __str__(self) -> str:
        more = len(self.matching) - _MOST_FAMILIES
        sections = {
            "Differences": self.differences,
            "Witness": [str(self.witness)] if self.witness else [],
            "Matching": self.matching[:_MOST_FAMILIES]
            + [f"and {more:,} more; --json gives all"] * (more > 0),
        }
        listed = (
            f"\n{title}:\n  " + "\n  ".join(lines) for title, lines in sections.items() if lines
        )
        return "\n".join([self._headline() + ".", *self.notes, *listed])

    def __repr__(self) -> str:
        return f"<DiffReport {self._headline()}>"

    def _repr_html_(self) -> str:
        parts = [
            f"<h2>{escape(self._headline())}</h2>",
            *(f"<p>{escape(note)}</p>" for note in self.notes),
        ]
        header = "".join(f"<th>{escape(name)}</th>" for name in self.models)
        parts += ["<h3>Differences</h3>"] if self.differences else []
        for text, pairs in zip(self.differences, self._rows):
            rows = ("".join(f"<td>{escape(_cut(row))}</td>" for row in pair) for pair in pairs)
            table = "".join(f"<tr>{row}</tr>" for row in (header, *rows))
            parts.append(f"<p>{escape(text)}</p>" + (f"<table>{table}</table>" if pairs else ""))
        if self.witness:
            parts.append(f"<h3>Witness</h3><p>{escape(str(self.witness))}</p>")
        items = "".join(f"<li>{escape(line)}</li>" for line in self.matching)
        return "\n".join([*parts, f"<h3>Matching</h3><ul>{items}</ul>" if items else ""])


def _cut(row: str) -> str:
    return (
        row
        if len(row) <= _LONGEST_ROW
        else f"{row[: _LONGEST_ROW // 2]} … {row[-_LONGEST_ROW // 2 :]}"
    )


def page(report: DiffReport) -> str:
    title = escape(" and ".join(report.models))
    head = f'<meta charset="utf-8"><title>{title}</title><style>{_STYLE}</style>'
    body = f"<body>\n{report._repr_html_()}\n</body>"
    return f'<!doctype html>\n<html lang="en"><head>{head}</head>{body}</html>\n'
