"""Hold what the user has declared of columns, rows, titles and sheets, such as `due in UTC`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading import labels
from rdl_bridge.flowshop.reading.tables import cells

STATUSES = ("open", "shipped", "cancelled")
"""These are declared of the words in a column `status`."""
ROLES = (
    *("type", "jobs", "lot_size", "lots", "machine", "time", "step", "setup", "family"),
    *("from", "to", "days", "date"),
    *("order", "quantity", "due", "release", "weight", "delivered", "status"),
    *("stock", "lot", "passed", "good", "orders", "detail", "ignore", *STATUSES),
)
UNUSED = ("ignore", "detail")
"""These roles keep a column out of the plan. A detail is still shown in the lists."""
GIVEN = "you said so"

_FORM = re.compile(r"(\S+)(?:\s+(?:(as is)|in (.+?)|on (.+?)(?: in (\S+))?))?", re.IGNORECASE)
_EXAMPLES = {
    **dict.fromkeys(labels.COUNTS, "in packs of 12"),
    **dict.fromkeys(labels.MOMENTS, "in Europe/London"),
    **dict.fromkeys(("machine", "time"), "in min per 12"),
    "setup": "in min",
}


class Declaration(NamedTuple):
    """A `measure` takes the place of what a header says in brackets.

    A name that `is_accepted` has words that change nothing. `machine` is for set-up times.
    """

    role: str
    measure: str = ""
    machine: str = ""
    is_accepted: bool = False
    text: str = ""

    @property
    def covers_all_words(self) -> bool:
        return self.is_accepted or bool(self.measure) or self.role in UNUSED


def parsed(name: str, given: object) -> Declaration:
    text = " ".join(cells.text(given).split())
    if text.lower() == "as is":
        return Declaration("", is_accepted=True, text=text)
    parts = _FORM.fullmatch(text)
    if not parts or (role := parts[1].lower()) not in ROLES:
        raise InputError(f"{given!r} is no role for {name!r}: use {', '.join(ROLES)}")
    measure, header = parts[3] or parts[5] or "", f"time ({parts[3] or parts[5]})"
    if measure and (role not in _EXAMPLES or labels.unknown_in_header(header, role, False)):
        example = f"; write it as in `{role} {_EXAMPLES[role]}`" if role in _EXAMPLES else ""
        raise InputError(f"{name!r} cannot be read as {role} in {measure!r}{example}")
    if parts[4] and role != "setup":
        raise InputError(f"{name!r} cannot be read as {text!r}: only `setup` is on a machine")
    return Declaration(role, measure, parts[4] or "", bool(parts[2]), text)


def flag(name: str, role: str) -> str:
    """Write the flag that gives a column a role, as one would type it."""
    setting = f"{name}={role}"
    if all(c.isalnum() or c in "_=.-" for c in setting):
        return f"--column {setting}"
    return '--column "' + re.sub(r'["$`\\]', r"\\\g<0>", setting) + '"'


def example(role: str, words: list[str]) -> str:
    """Give a declaration that would suit a header with these unknown words."""
    is_rate = role in ("machine", "time") and any(map(labels.is_rate, words))
    is_span = role in labels.MOMENTS and not any(word.isupper() for word in words)
    return f"{role} {'in pcs/h' if is_rate else 'in calendar days' if is_span else _EXAMPLES[role]}"


@dataclass
class Declarations:
    """These are the declarations by name. A flag's name that is never `used` is a mistake."""

    by_name: dict[str, Declaration] = field(default_factory=dict)
    of_flags: set[str] = field(default_factory=set)
    used: set[str] = field(default_factory=set)

    @classmethod
    def given(cls, columns: Mapping[str, Declaration]) -> "Declarations":
        return cls(dict(columns), set(columns))

    def of(self, label: object) -> Declaration | None:
        """Look a label up: as it is spelled, in any letter case, or by an ignored `beginning*`."""
        text = cells.text(label)
        if not (text and self.by_name):
            return None
        declared_name = text if text in self.by_name else None
        for name, declaration in self.by_name.items() if declared_name is None else ():
            is_pattern = name.endswith("*") and declaration.role in ("ignore", "")
            if name.strip().casefold() == text.casefold() or (
                is_pattern and text.startswith(name[:-1])
            ):
                declared_name = name
                break
        if declared_name is None:
            return None
        self.used.add(declared_name)
        return self.by_name[declared_name]

    def role(self, label: object) -> str | None:
        declaration = self.of(label)
        return declaration.role or None if declaration else None
