"""Judge what the words of a header or a row label say, and how surely."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from rdl_bridge.common import units
from rdl_bridge.flowshop.reading.tables import cells, durations

QUANTITIES = ("jobs", "lot_size", "lots")
PLAIN, WHOLE, PART, HINT = 4, 3, 2, 1
"""How much of a header speaks for its role: a plain name for it, all its words, some, or little."""

_UNACCENTED = str.maketrans(
    {"\u0142": "l", "\xf8": "o", "\xe6": "ae", "\u0131": "i", "\u0111": "d"}
)
_TOTAL = re.compile(
    r"(grand|sub|row|column|overall) ?totals?|totals?\b.*|.* totals?|sums?|sum of .*|summe"
    r"|gesamt\w*|insgesamt|somme|suma|totale|totaal|osszesen|\u03c3|\u2211"
)
_SUMMARY_ROW = re.compile(r"all|overall|average|avg|mean")
_PLAINLY_OTHER = re.compile(r"due .*|.* date")
# The scheduling literature's d_j, r_j and w_j, and the paper's s_i and L_i.
_SYMBOL = re.compile(r"(dd|rd|[dwrqnsl])(_?[ij]|_?[(\[][ij][)\]])?")
_SYMBOL_ROLES = {"q": "jobs", "n": "jobs", "s": "lot_size", "l": "lots"}
_MEASURE = re.compile(
    r"[(\[]\s*(kg|g|t|lbs?|mm|cm|%|[$\u20ac\xa3]|eur|usd|gbp|\xb0c|kwh?)\s*[)\]]", re.I
)
_PIECES = re.compile(r"[(\[]\s*(pcs?|pieces|units|ea|stk|szt|ks|db|uds|kpl)\.?\s*[)\]]", re.I)
_LIKE_WEIGHTS = ("prio", "weight", "gewicht", "penalt", "importan", "urgen", "rank")
_COUNTS = frozenset({"quantity", "tally", "jobs"})
_ORDINAL = re.compile(r"[0-9]+|[a-z]|i{2,3}|iv|vi{1,3}|ix")


class Meaning(NamedTuple):
    """A meaning is the role that a header names.

    `rest` is the words that do not belong to the role: `saw` in `Saw set-up`.
    """

    role: str | None = None
    weight: int = 0
    rest: str = ""


class _Vocabulary(NamedTuple):
    plain: dict[str, str]
    concepts: dict[str, str]
    stations: tuple[str, ...]
    of_orders: dict[str, str]
    of_progress: dict[str, str]
    of_measures: dict[str, str]
    weekdays: list[list[str]]


def _folded(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).casefold().translate(_UNACCENTED)
    if plain.isascii():
        return plain
    return "".join(c for c in plain if unicodedata.category(c) not in ("Mn", "Cf"))


@cache
def _vocabulary() -> _Vocabulary:
    text = Path(__file__).with_name("vocabulary.toml").read_text(encoding="utf-8")
    parts = tomllib.loads(_folded(text))
    plain, concepts, *others = (
        {word: key for key, listed in reversed(parts[part].items()) for word in listed.split()}
        for part in ("plain", "words", "orders", "progress", "measures")
    )
    stations = tuple(parts["stems"]["station"].split())
    weekdays = [listed.split() for listed in parts["weekdays"].values()]
    return _Vocabulary(plain, concepts, stations, others[0], others[1], others[2], weekdays)


@lru_cache(maxsize=65_536)
def _words_of(header: str) -> tuple[str, ...]:
    spaced = re.sub("(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", units.without_unit(header[:200]))
    plain = re.sub(r"(?<=\w)\s*[(\[].*?[)\]]", " ", _folded(spaced))
    return tuple(re.findall(r"[0-9]+|[^\W\d_]+|\u2211", plain))


def words(header: object) -> str:
    """Split a header into lower-case words, without accents, punctuation, or a unit."""
    return " ".join(_words_of(cells.text(header)))


def order_role(header: object) -> str | None:
    """Say whether a header names an `order`, or its `due` time, `release` or `weight`.

    A `wanted` date, such as a ship date, is the due date where no header says so more plainly.
    """
    known_role = _vocabulary().of_orders.get(words(header).replace(" ", ""))
    # A weight in kilograms is what a thing weighs, and not what its lateness costs.
    has_unit = bool(re.search(r"[(\[]", cells.text(header)))
    return None if known_role == "weight" and has_unit else known_role


def progress_role(header: object) -> str | None:
    """Say whether a header names a product's `stock`, or an order's `delivered` or `status`."""
    return _vocabulary().of_progress.get(words(header).replace(" ", ""))


def measure_word(word: str) -> str | None:
    """Say whether a word means a `piece`, a `rate`, `money` or a `zone`, or is a `link`."""
    return _vocabulary().of_measures.get(_folded(word))


def is_piece(word: str) -> bool:
    return measure_word(word) == "piece"


def is_weekday(word: str, day: int) -> bool:
    """Say whether a word names a weekday, where Monday is 0, or is short for it."""
    return any(name.startswith(_folded(word)) for name in _vocabulary().weekdays[day])


@lru_cache(maxsize=65_536)
def _concepts_of(word: str) -> tuple[str, ...]:
    """Give one concept for a word, and several for a compound. `?` is a part that is unknown."""
    known = _vocabulary()
    if word in known.concepts:
        return (known.concepts[word],)
    if f"{word}.".startswith(known.stations):
        return ("station",)
    for cut in range(3, min(len(word), 30) - 1):
        if (last := known.concepts.get(word[cut:])) is None:
            continue
        for first in (word[:cut], word[:cut].removesuffix("s"), word[:cut].removesuffix("n")):
            if first in known.concepts:
                return (known.concepts[first], last)
        if len(word) - cut >= 5 and last != "filler":
            return ("?", last)
    return ("doing",) if len(word) > 5 and word.endswith("ing") else ("?",)


def _role_of(concepts: Sequence[str]) -> str | None:
    present = set(concepts)
    if "qualifier" in present and present & {"time", "quantity"}:
        return "other"
    if "period" in present and not present & _COUNTS:
        return "suspect"
    if "carrier" in present and present & {"size", "quantity", "per"}:
        return "lot_size"
    for role in ("setup", "buffer", "rule", "other", "suspect"):
        if role in present:
            return role
    if present & {"lots", "lot"}:
        return _role_with_lots(concepts)
    return "time" if "time" in present else _role_of_nouns(concepts)


def _role_with_lots(concepts: Sequence[str]) -> str:
    present = set(concepts)
    if "lots" in present:
        return "lot_size" if "size" in present else "lots"
    if present & {"size", "quantity", "per"}:
        return "lot_size"
    if present & _COUNTS or (concepts[0] == "number" and "filler" in present):
        return "lots"
    if present & {"id", "number"}:
        return "index"
    return "time" if "time" in present else "lot_size"


def _role_of_nouns(concepts: Sequence[str]) -> str | None:
    present = set(concepts)
    if "size" in present:
        return "jobs" if "item" in present else "lot_size"
    if present & _COUNTS:
        is_id = not present & {"quantity", "tally"} and concepts[-1] in ("id", "number", "name")
        return "type" if is_id else "jobs"
    for role in ("sequence", "machine", "stage", "family", "unit"):
        if role in present:
            return role
    if present & {"item", "task", "name"}:
        return "type"
    return "index" if present & {"id", "number"} else None


def meaning(header: object) -> Meaning:
    return _meaning(cells.text(header).strip())


@lru_cache(maxsize=65_536)
def _meaning(header: str) -> Meaning:
    if header in ("#", "\u2116"):
        return Meaning("index", PLAIN)
    spaced = re.sub(
        r"\b(set) (up)|\b(change) (over)", lambda m: m[0].replace(" ", ""), words(header)
    )
    if role := _vocabulary().plain.get(spaced.replace(" ", "")):
        return Meaning(role, PLAIN)
    if symbol := _SYMBOL.fullmatch(header.lower()):
        weight = WHOLE if symbol[2] and symbol[2][0] in "_([" else PART
        role = _SYMBOL_ROLES.get(symbol[1], "other")
        return Meaning(role, weight if role == "other" else weight - 1)
    if _MEASURE.search(header) or _PLAINLY_OTHER.fullmatch(spaced):
        return Meaning("other", WHOLE)
    by_word = [(word, _concepts_of(word)) for word in spaced.split()]
    concepts = [concept for _, concepts_of_word in by_word for concept in concepts_of_word]
    role = _role_of(concepts) or ("jobs" if _PIECES.search(header) else None)
    if role not in QUANTITIES and is_total(header):
        return Meaning("total", WHOLE)
    if role is None:
        return Meaning("time", WHOLE) if durations.is_unit(header) else Meaning()
    return _weighed(role, by_word)


def _weighed(role: str, by_word: list[tuple[str, tuple[str, ...]]]) -> Meaning:
    """Weigh a role by how many of a header's words speak for it. Each word has its concepts."""
    concepts = [concept for _, concepts_of_word in by_word for concept in concepts_of_word]
    foreign = {"?", "station", "doing"} | ({"machine", "stage"} if role in QUANTITIES else set())
    is_whole = not foreign & set(concepts)
    rest = " ".join(
        word
        for word, concepts_of_word in by_word
        if not {role, "time", "filler"} & set(concepts_of_word)
    )
    if role == "suspect":
        return Meaning("other", PART if is_whole else HINT, rest)
    if role in ("setup", "buffer", "other") and not is_whole:
        return Meaning(role, PART, rest)
    if is_whole:
        # A buffer may also be a machine that buffs, or a product.
        return Meaning(role, PART if concepts == ["buffer"] else WHOLE)
    is_faint = role in ("type", "index", "unit", "family") or (
        role == "lot_size" and not {"lot", "size"} <= set(concepts)
    )
    return Meaning(role, HINT if is_faint else PART)


def role(header: object, least: int = WHOLE) -> str | None:
    understood = meaning(header)
    return understood.role if understood.weight >= least else None


def concepts_in(name: object) -> set[str]:
    return {concept for word in _words_of(cells.text(name)) for concept in _concepts_of(word)}


def corner_role(header: object, least: int = WHOLE) -> str | None:
    """Say what a corner such as Machine/Job calls the rows, which is its first half."""
    first, *rest = re.split(r"[/\\]", cells.text(header))
    symbol = {"m": "machine", "j": "type"}.get(words(first)) if rest else None
    named_role = symbol or (role(first, least) if stem(first) is None else None)
    return "type" if named_role == "jobs" and rest else named_role


def is_family(header: object) -> bool:
    """Say whether a header means a family.

    With no other column of names, such a column names the types.
    """
    return "family" in concepts_in(header)


def is_measure(header: object) -> bool:
    """Say whether a header means a unit of measure, or the quantity that a time is for."""
    return role(header) == "unit" or {"qualifier", "quantity"} <= concepts_in(header)


def may_be_weight(header: object) -> bool:
    return any(word.startswith(_LIKE_WEIGHTS) for word in words(header).split())


def is_lot(word: str) -> bool:
    return concepts_in(word) == {"lot"}


def is_station(name: object) -> bool:
    """Say whether one of its words is what a machine is or does."""
    return "station" in concepts_in(name)


def may_be_station(name: object) -> bool:
    """Say whether a name may be a machine's.

    That is enough for a column, but among rows, bearings and housings are products.
    """
    return bool(concepts_in(name) & {"station", "doing", "machine", "stage"})


def is_total(label: object) -> bool:
    return not cells.text(label).startswith("=") and bool(_TOTAL.fullmatch(words(label)))


def is_summary(label: object) -> bool:
    """Say whether a row's label may mean a summary. It is one only if the figures agree."""
    return bool(_SUMMARY_ROW.fullmatch(words(label)))


def stem(name: object) -> str | None:
    """Give what is left of a numbered name, such as M4, Job B or `p 2 time`, without its number."""
    parts = _words_of(cells.text(name))
    places = [n for n, part in enumerate(parts) if part.isdigit()]
    if not places and parts and _ORDINAL.fullmatch(parts[-1]):
        places = [len(parts) - 1]
    if not places:
        return None
    return " ".join(parts[: places[-1]] + parts[places[-1] + 1 :])


def numbers_what(stem: str) -> str | None:
    """Say whether the names with this stem are those of a `machine` or of a `type`."""
    concepts = concepts_in(stem)
    if concepts & {"machine", "stage"} or "m" in stem.split():
        return "machine"
    if "station" in concepts:
        return None
    return "type" if concepts & {"item", "jobs", "lot"} or stem == "j" else None


def in_series(name: object, other: object) -> bool:
    """Say whether a name is in a series such as M4 and M2, since nobody calls a total that."""
    return cells.text(name)[-1:].isdigit() and stem(name) == stem(other)
