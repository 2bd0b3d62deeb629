"""Read the flow shop literature's files: Taillard's, bare matrices, and machine-and-time pairs."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from rdl_bridge import limits
from rdl_bridge.flowshop import generating
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.formats.named_matrix import size_of
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.tables import cells, durations

_LONGEST_HEADING = 500
_COMMENT = re.compile(r"(#|//|%|;).*")
_NUMBERS = re.compile(r"[\s,]*+(?:[+-]?[0-9]++(?:\.[0-9]*+)?(?:[\s,]++|$))++")
_TAILLARD = re.compile(r"(number|nb) of jobs.*(number|nb) of machines", re.IGNORECASE)
_NAMED = re.compile(
    r"\s*(?:instance\s+([^\s:]+)(?:\s*[:(\[,-].*)?|(data\.[0-9]+):)\s*", re.IGNORECASE
)
_SETTING = re.compile(r"[\s#%/]*([^\W\d][\w .]{0,40}?)\s*[:=\s]\s*([0-9]{1,8})[\s,;]*")

NumberRow = tuple[int, list[str]]


@dataclass
class Section:
    """A section holds the lines of numbers of one instance, each with its line number.

    `stated` holds the sizes that the text names, and `captions` the text above a line of numbers.
    `page` has all its lines, with each number of a line as a cell.
    """

    name: str = ""
    by_machine: bool = False
    has_routes: bool = False
    lines: list[NumberRow] = field(default_factory=list)
    stated: dict[str, int] = field(default_factory=dict)
    captions: dict[int, tuple[int, str]] = field(default_factory=dict)
    page: Page = field(default_factory=lambda: Page([], "line"))

    @property
    def unit(self) -> str | None:
        return durations.title_unit(" ".join(text for _, text in self.captions.values()))


def is_benchmark(text: str) -> bool:
    """Say whether these are lines of bare numbers, under no header that names each column."""
    head = [line for line in text[:100_000].split("\n")[:300] if _COMMENT.sub("", line).strip()]
    bare = [n for n, line in enumerate(head) if _is_bare(line)]
    if not bare:
        return False
    if any(_TAILLARD.search(line[:_LONGEST_HEADING]) for line in head[: bare[0]]):
        return True
    widths = [len(_numbers(head[n])) for n in bare]
    if bare[0] == 0:
        # pandas writes numbered columns beside an empty corner cell.
        return not (head[0].startswith(("\t", ",")) and widths[0] + 1 == widths[-1])
    return _is_caption(head[bare[0] - 1], widths) or _is_mostly_bare(head, bare, widths)


def _is_caption(line: str, widths: list[int]) -> bool:
    names_sizes = widths[0] == 2 and _size_order(line) and widths[-1] != 2
    is_banner = line.lstrip().startswith("=")
    return bool(
        _sizes(line) or (line.rstrip().endswith(("=", ":")) and not is_banner) or names_sizes
    )


def _is_mostly_bare(head: list[str], bare: list[int], widths: list[int]) -> bool:
    above = head[bare[0] - 1]
    is_table = "\t" in above.strip() or any("," in head[n] for n in bare)
    is_header = set(widths) == {len(above.split())}
    stated = sum(bool(_sizes(line)) for line in head[: bare[0]])
    return not is_table and not is_header and 2 * len(bare) > len(head) - stated


def _is_bare(line: str) -> bool:
    return bool(_NUMBERS.fullmatch(_COMMENT.sub("", line))) and not re.search(r";\s*[0-9]", line)


def _numbers(line: str) -> list[str]:
    return _COMMENT.sub("", line).replace(",", " ").split()


def _sizes(line: str) -> dict[str, int]:
    """Read the sizes from `jobs = 4` or `n: 4, m: 3`."""
    settings = [_SETTING.fullmatch(part) for part in re.split("[,;]", line[:200]) if part.strip()]
    sizes = {
        size_of(match[1]) if match else None: int(match[2]) if match else 0 for match in settings
    }
    return {} if None in sizes else {str(kind): size for kind, size in sizes.items()}


def _size_order(caption: str) -> list[str]:
    """Give the order in which a caption such as `machines jobs` names the two sizes."""
    kinds = list(dict.fromkeys(filter(None, map(size_of, re.findall(r"[^\W\d]+", caption[:200])))))
    return kinds if len(kinds) == 2 and not re.search("[0-9]", caption) else []


def size_order(section: Section) -> list[str]:
    return _size_order(section.captions.get(0, (0, ""))[1])


def _sections(text: str, account: Account) -> list[Section]:
    sections, total = [Section()], 0
    for number, line in enumerate(text.split("\n"), 1):
        if _is_bare(line):
            row = number, _numbers(line)
            sections[-1].lines.append(row)
            sections[-1].page.rows.append(row)
            total += len(row[1])
            limits.check(f"{account.source}: numbers so far", total, 2 * limits.CELLS)
        elif opened := _opened_by(line[:_LONGEST_HEADING]):
            sections.append(opened)
        elif line.strip():
            _take_text(sections[-1], number, line.strip())
    for section in sections:
        head = section.lines[0][1][:3] if section.lines else []
        if section.by_machine and len(head) == 3 and all(map(str.isdigit, head)):
            section.name = generating.taillard_name(*map(int, head)) or ""
    return sections


def _opened_by(line: str) -> Section | None:
    """Begin a section, if the line is the heading of one."""
    if _TAILLARD.search(line):
        return Section(by_machine=True)
    named = _NAMED.fullmatch(line)
    return Section(named[1] or named[2]) if named else None


def _take_text(section: Section, number: int, line: str) -> None:
    if line.lower() == "machines" and len(section.lines) > 1:
        section.has_routes = True
    elif not section.lines and (sizes := _sizes(line)):
        section.stated |= sizes
    else:
        section.page.rows.append((number, [line]))
        caption = section.captions.get(len(section.lines))
        if re.search(r"\w", line) and not (caption and is_broken_row(caption[1])):
            section.captions[len(section.lines)] = number, line


def _enter(section: Section, account: Account) -> None:
    """Enter a section's lines, and settle the text that has no number outside a comment."""
    numbers = {number for number, _ in section.lines}
    for number, (text, *_) in account.enter(section.page).rows:
        words = re.split(r"[\s,:=\[\]]+", _COMMENT.sub("", str(text)))
        if number not in numbers and not any(map(cells.is_number, words)):
            what = f"line {number} ({cells.quoted(text)})"
            account.pass_over(what, "it is a title or a comment")
            # In a collection of benchmarks, the text describes where an instance comes from.
            if not section.name:
                account.read_title(what, str(text), None)
            section.page.settle([number])


def is_broken_row(caption: str) -> bool:
    """Say whether a line of text begins as a row of numbers does."""
    return caption[0].isdigit()


def broken_row(section: Section, first: int, stop: int) -> str | None:
    """Word the complaint about a line that begins with a number but holds other text."""
    for at, (number, text) in section.captions.items():
        if first <= at < stop and is_broken_row(text):
            return f"line {number}: {cells.quoted(text)} is not a row of numbers"
    return None


def _untitled(section: Section) -> list[Section]:
    """Split untitled instances that follow each other, each below its own sizes."""
    lines, starts, at = section.lines, [], 0
    while at < len(lines) and (length := _length_of_instance(lines, at)):
        starts.append(at)
        at += length
    if at != len(lines) or len(starts) < 2:
        return [section]
    parts = (lines[a:b] for a, b in pairwise([*starts, at]))
    return [Section(lines=part, page=Page(list(part), "line")) for part in parts]


def _length_of_instance(lines: list[NumberRow], at: int) -> int:
    """Count the lines of an instance that begins with its sizes, on one line or two."""
    lead = 1 if len(lines[at][1]) > 1 else 2
    sizes = [size for _, row in lines[at : at + lead] for size in row]
    if at + lead >= len(lines) or len(sizes) != 2 or not all(map(str.isdigit, sizes)):
        return 0
    first, second = (int(size[:9]) for size in sizes)
    width = len(lines[at + lead][1])
    height = first if width in (second, 2 * second) else second if width == first else 0
    rows = lines[at + lead : at + lead + height]
    # Rows that are as long as the sizes cannot be told from them.
    is_even = width != len(lines[at][1]) and all(len(row) == width for _, row in rows)
    return lead + height if height and is_even else 0


def picked(text: str, wanted: int | str | None, account: Account) -> Section:
    """Find the wanted instance, and enter its lines in the ledger. The others are left out."""
    everything = _sections(text, account)
    parts = [part for section in everything if section.lines for part in _untitled(section)]
    if not parts:
        raise account.error("there are no processing times")
    by_key = {str(n): section for n, section in enumerate(parts, 1)}
    by_key |= {section.name.lower(): section for section in parts if section.name}
    key = "1" if wanted is None and len(parts) == 1 else str(wanted).lower()
    if key not in by_key:
        names = [section.name or str(n) for n, section in enumerate(parts, 1)]
        lead = "" if wanted is None else f"there is no instance {wanted!r}; "
        raise account.error(
            f"{lead}pick one of its {len(parts)} instances with --instance, by its "
            f"number from 1 or by its name: {', '.join(names[:40])}"
        )
    first, last = by_key[key].lines[0][0], by_key[key].lines[-1][0]
    if len(parts) > 1:
        what = f"all outside lines {first} to {last}"
        account.pass_over(what, "it belongs to other instances")
    for section in [by_key[key]] if len(parts) > 1 else everything:
        _enter(section, account)
    return by_key[key]
