"""Find the words of a header, a title or a sheet's name that its reading does not account for.

The qualifier of a header is its end, from the first place at which a unit, a basis or a zone may
stand. A word there is accounted for only if the figures are read as it says.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from rdl_bridge.common.units import unit_named, without_unit
from rdl_bridge.flowshop.reading.tables import durations, headers, measures

COUNTS = ("jobs", "quantity", "lot_size", "lots", "stock", "delivered", "good")
DURATIONS = ("machine", "time", "setup")
MOMENTS = ("due", "release", "from", "to", "date")

_SYNONYMS = {
    "type": ("product",),
    "jobs": ("quantity", "qty"),
    "quantity": ("qty",),
    "lot_size": ("batch size",),
    "order": ("order no", "order number"),
    "due": ("deadline",),
}
# The signs for per cent, per mille and the currencies count as words.
_SIGN = re.compile("[%\u2030$\xa2-\xa5\u20a0-\u20cf]")
_WORD = re.compile(rf"[^\W\d_]+|[0-9]+|{_SIGN.pattern}")
_PER = ("per", "pro", "par", "por", "je")
# These units are also usual in machines' names.
_ALSO_NAMES = ("std", "timer", "second", "day")
_SIZE_OR_NUMBER = re.compile(r"\((?:[A-Z]{1,2}|[0-9]{1,2})\)")
_CLOCK_FORM = re.compile(r"\b(?:hh?:mm(?::ss)?|mm?:ss)\b", re.I)
_DATE_FORM = re.compile(r"\b[dmy]{1,4}(?:[-./ ]?[dmy]{2,4}){2}\b", re.I)
_DATE = re.compile(r"[0-9]{1,4}([-./])[0-9]{1,2}\1[0-9]{1,4}|\b(?:19|20)[0-9]{2}\b")
_PHRASE_OF_A_TITLE = re.compile(
    rf"[(\[]([^)\]]*)|\b(?:in|en|em|units?:|{'|'.join(_PER)})\s+(\S+)", re.I
)
_OF_DURATIONS = {"time", "setup", "machine", "stage", "task", "item", "unit", "filler"}
_OF_TITLES = {*_OF_DURATIONS, "family", "jobs", "name", "per"}
_OF_COUNTS = {"quantity", "tally", "jobs", "number", "filler"}
_OF_BUFFERS = {"machine", "after", "places", "buffer", "buffers"}
_OF_LOTS = {"lot_size": {"per", "lot", "carrier", "size", "item"}, "lots": {"lot", "lots"}}


def is_documented(
    header: str, role: str, machines: Sequence[str] = (), holds_names: bool = False
) -> bool:
    """Say whether a header is the manual's name for its role, such as `Lot size` or `due date`."""
    has_figures = role in (*COUNTS, *DURATIONS, *MOMENTS) and not holds_names
    words = headers.words(header) if has_figures else " ".join(_WORD.findall(header.lower()))
    if machines and headers.words(_without(header, machines)) in ("", role):
        return True
    return words in (
        role.replace("_", " "),
        f"{role} date",
        f"{role} time",
        *_SYNONYMS.get(role, ()),
    )


def _without(text: str, names: Iterable[str]) -> str:
    """Take the machines' names out of a text."""
    for name in sorted(map(without_unit, names), key=len, reverse=True):
        if parts := list(map(re.escape, _WORD.findall(name))):
            whole = r"[\W_]*".join(parts)
            text = re.sub(rf"(?i)(?<![^\W_]){whole}(?![^\W_])", " ", text)
    return text


def _begins_qualifier(word: str, role: str) -> bool:
    if is_rate(word) or word.lower() in _PER or _SIGN.match(word):
        return True
    if role == "machine":
        return durations.is_unit(word) and word.lower() not in _ALSO_NAMES
    return durations.is_unit(word) or word == "in" or headers.measure_word(word) == "zone"


def _speaks_of_measures(header: str) -> bool:
    words = _WORD.findall(header)[1:]
    return "/" in header or any(_begins_qualifier(word, "machine") for word in words)


def _qualifier_start(header: str, role: str) -> int:
    marks = re.finditer(r"[(\[]" if role == "machine" else r"[(\[/]", header)
    words = (
        word
        for word in _WORD.finditer(header)
        if _begins_qualifier(word[0], role) and (word.start() or role != "machine")
    )
    ends = len(without_unit(header)), len(measures.without_basis(header))
    return min(*ends, *(match.start() for match in (*marks, *words)))


def _is_among(word: str, concepts: set[str]) -> bool:
    """Say whether a word has a meaning, all of which lies among some concepts."""
    meaning = headers.concepts_in(word)
    return bool(meaning) and meaning <= concepts


def _reader_of(header: str, role: str) -> Callable[[str], bool]:
    """Give the test of whether a word of a qualifier is true of the figures as they are read."""
    basis = measures.basis(header) if role in ("machine", "time") else None
    units = {basis.unit, basis.period} if basis else {measures.unit(header)}

    def is_read(word: str) -> bool:
        kind = headers.measure_word(word)
        if kind == "link" or word.lower() == role:
            return True
        if role in COUNTS:
            return kind == "piece" or _is_among(word, _OF_COUNTS | _OF_LOTS.get(role, set()))
        if unit := unit_named(word):
            return unit in units
        if _is_among(word, {"time", "setup"}):
            return True
        if basis is None:
            return role in MOMENTS and word.lower() in ("local", "date")
        if basis.is_per_lot:
            return word.lower() in _PER or headers.is_lot(word)
        if kind == "rate":
            return bool(basis.period)
        return kind == "piece" or word.lower() in (*_PER, str(basis.pieces))

    return is_read


def _without_phrases_read(qualifier: str, header: str, role: str) -> str:
    if role in COUNTS:
        return measures.PACK.sub("", qualifier) if role != "lots" else qualifier
    if role in MOMENTS:
        zone = re.escape(measures.zone(header))
        return _CLOCK_FORM.sub(
            "", _DATE_FORM.sub("", measures.DAYS.sub("", re.sub(f"(?i){zone}", "", qualifier)))
        )
    qualifier = _SIZE_OR_NUMBER.sub("", qualifier) if role == "machine" else qualifier
    return _CLOCK_FORM.sub("", measures.without_per_piece(f" {qualifier}"))


def unknown_in_header(
    header: str, role: str, is_declared: bool, machines: Iterable[str] = ()
) -> list[str]:
    """List a header's unknown words. A declared role accounts for those before the qualifier.

    All of a declared machine's header is its name, unless it speaks of a unit, a basis or a rate.
    """
    is_name = is_declared and role == "machine" and not _speaks_of_measures(header)
    if is_name or role not in (*COUNTS, *DURATIONS, *MOMENTS):
        return []
    rest = _without(header, machines)
    start, is_read = _qualifier_start(rest, role), _reader_of(header, role)
    qualifier = _without_phrases_read(rest[start:], header, role)
    unknown = [word for word in _WORD.findall(qualifier) if not is_read(word)]
    if is_declared or role not in ("time", "setup") or headers.role(header, headers.PLAIN) == role:
        return unknown
    # Other roles are recognised only by whole headers. A machine's header is its name.
    known = {*_OF_DURATIONS, "station", "doing"}
    leading = (word for word in _WORD.findall(rest[:start]) if len(word) > 2)
    return [
        *(w for w in leading if headers.is_total(w) or headers.concepts_in(w) - known),
        *unknown,
    ]


def unknown_of_buffers(header: str) -> list[str]:
    """List the words of a header in the sheet of buffers that the manual does not have there."""
    return [word for word in _WORD.findall(header) if word.lower() not in _OF_BUFFERS]


def _unknown(words: Iterable[str], unit: str | None) -> Iterator[str]:
    for word in words:
        if unit_name := unit_named(word):
            is_known = unit_name == unit
        else:
            is_usual = headers.measure_word(word) in ("link", "piece")
            is_known = is_usual or _is_among(word, _OF_TITLES)
        if not is_known:
            yield word


def unknown_in_title(title: str, unit: str | None, machines: Iterable[str] = ()) -> list[str]:
    """List all words of a title that are unknown, given the `unit` that was read from it."""
    return list(_unknown(_WORD.findall(_CLOCK_FORM.sub("", _without(title, machines))), unit))


def doubtful_in_title(title: str, unit: str | None, machines: Iterable[str] = ()) -> list[str]:
    """List those unknown words of a title that may be a unit, a basis or a zone."""
    rest = _DATE.sub("", _SIZE_OR_NUMBER.sub("", _without(title, machines)))
    phrases = " ".join("".join(parts) for parts in _PHRASE_OF_A_TITLE.findall(rest))
    marked = (
        word
        for word in _WORD.findall(rest)
        if headers.measure_word(word) in ("rate", "money", "zone") or _SIGN.match(word)
    )
    return list(dict.fromkeys([*unknown_in_title(phrases, unit), *marked]))


def is_rate(word: str) -> bool:
    return headers.measure_word(word) == "rate" or word.lower() == "pcs"
