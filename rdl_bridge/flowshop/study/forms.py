"""Write the tables of a study's report as text, CSV, HTML and LaTeX."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from rdl_bridge.common import spreadsheets
from rdl_bridge.common.text_table import printable, text_table
from rdl_bridge.flowshop.study import statistics
from rdl_bridge.flowshop.study.sections import PROFILE, Section
from rdl_bridge.flowshop.study.statistics import Times
from rdl_bridge.flowshop.writing import gantt, report

# These widths are in characters. Cells that are longer than the last one wrap.
_TEXT_WIDTH, _PAGE_WIDTH, _LONG_CELL = 160, 140, 40
_COLUMN_GAP = 2
_LINE_STYLES = ("solid", "dashed", "dotted", "dashdot")
_IN_LATEX = str.maketrans(
    {
        **{sign: rf"\{sign}" for sign in "&%$#_{}"},
        # After a row's end, these would be read as its arguments.
        **{sign: f"{{{sign}}}" for sign in "*[]"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\n": " ",
    }
)
# TeX would join these pairs into one dash, quotation mark or inverted sign.
_INSIDE_A_LIGATURE = re.compile(r"(?<=([-,'`]))(?=\1)|(?<=[!?])(?=`)")
_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\usepackage{booktabs,iftex,longtable}
% pdfLaTeX stops at a character that it does not know, so print that one's code point.
\newcommand{\fallback}[2]{}
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
  \renewcommand{\fallback}[2]{%
    \ifcsname u8:\detokenize{#1}\endcsname\else\DeclareUnicodeCharacter{#2}{(U+#2)}\fi}
\fi"""

Rows = list[list[str]]


def _in_parts(section: Section, width: int) -> Iterator[Rows]:
    """Split a table that is too wide. Each part has the header, and the first column."""
    if not section.rows:
        return
    rows = [section.header, *section.rows]
    first, *others = zip(*(["" if cell is None else str(cell) for cell in row] for row in rows))
    part = [first]
    for column in others:
        needed = sum(
            min(max(map(len, cells)), _LONG_CELL) + _COLUMN_GAP for cells in (*part, column)
        )
        if needed > width:
            yield [list(row) for row in zip(*part)]
            part = [first]
        part.append(column)
    yield [list(row) for row in zip(*part)]


def as_text(sections: Sequence[Section]) -> str:
    blocks = []
    for section in sections:
        parts = _in_parts(section, _TEXT_WIDTH)
        tables = "\n\n".join(text_table(header, rows, _TEXT_WIDTH) for header, *rows in parts)
        lines = (printable(section.title), tables, printable(section.note))
        blocks.append("\n".join(filter(None, lines)))
    return "\n\n".join(blocks) + "\n"


def as_csv(sections: Sequence[Section]) -> bytes:
    """Write the tables one below the other.

    All rows have the same width, and end in their table's title.
    """
    width = max(1, *(len(row) for section in sections for row in (section.header, *section.rows)))
    lines: list[list[object]] = []
    for section in sections:
        for row in ([section.title], section.header, *section.rows, [section.note]):
            lines.append([*row, *[""] * (width - len(row)), section.title])
        lines.append([])
    lines[0][-1] = "table"
    return spreadsheets.csv_bytes(lines)


def as_latex(sections: Sequence[Section]) -> str:
    """Write a whole document, from which each table can be copied."""
    lines = []
    for section in sections:
        lines.append(rf"\filbreak\subsection*{{{_escaped(section.title)}}}")
        lines += map(_latex_table, _in_parts(section, _PAGE_WIDTH))
        lines.append(f"{_escaped(section.note)}\n")
    beyond_ascii = sorted({sign for line in lines for sign in line if not sign.isascii()})
    fallbacks = [rf"\fallback{{{sign}}}{{{ord(sign):04X}}}" for sign in beyond_ascii]
    opening = [_PREAMBLE, *fallbacks, r"\begin{document}", r"\small", ""]
    return "\n".join([*opening, *lines, r"\end{document}", ""])


def _escaped(text: str) -> str:
    return _INSIDE_A_LIGATURE.sub("{}", printable(text).translate(_IN_LATEX))


def _latex_table(rows: Rows) -> str:
    def alignment(column: Sequence[str]) -> str:
        if max(map(len, column)) > _LONG_CELL:
            return r"p{0.3\linewidth}"
        return "l" if any(cell[:1].isalpha() for cell in column[1:]) else "r"

    header, *body = (" & ".join(map(_escaped, row)) + r" \\" for row in rows)
    opening = rf"\begin{{longtable}}[l]{{{''.join(map(alignment, zip(*rows)))}}}"
    head = [r"\toprule", header, r"\midrule", r"\endhead"]
    return "\n".join([opening, *head, *body, r"\bottomrule", r"\end{longtable}"])


def as_html(title: str, sections: Sequence[Section], times: Times) -> str:
    from matplotlib.figure import Figure

    ratios = statistics.performance_ratios(times)
    end = 2 * ratios[np.isfinite(ratios)].max(initial=1)
    figure = Figure(figsize=(8, 4), layout="constrained")
    ax = figure.add_subplot(xscale="log", xlim=(1, end), ylim=(0, 1.03))
    for n, (route, route_ratios) in enumerate(zip(times.routes, ratios.T)):
        steps = np.r_[1, np.sort(route_ratios[np.isfinite(route_ratios)]), end]
        shares = [(route_ratios <= step).mean() for step in steps]
        style, label = _LINE_STYLES[n % len(_LINE_STYLES)], f" {printable(route)}"
        ax.step(steps, shares, where="post", color=gantt.colour(n), linestyle=style, label=label)
    ax.set(xlabel="Factor of the fastest time", ylabel="Share of instances proven")
    for text in figure.legend(loc="outside right upper", frameon=False).get_texts():
        text.set_parse_math(False)
    chart = gantt.inline_svg(figure)
    return report.render(
        "study.html", title=title, sections=sections, chart=chart, chart_section=PROFILE
    )
