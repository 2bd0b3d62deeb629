"""Recognise units of time in text, such as at the end of a machine's name."""

import re
from fractions import Fraction
from functools import lru_cache

RATE = "rate"
SECONDS: dict[str, int | Fraction] = {
    "ms": Fraction(1, 1000),
    "s": 1,
    "min": 60,
    "h": 3600,
    "d": 86_400,
}

_SPELLINGS = {
    "ms": "ms msec milliseconds",
    "s": "s sec secs seg sek second seconds sekunden secondes segundos secondi sekundy seconden mp "
    "\u0441\u0435\u043a hh:mm:ss h:mm:ss",
    "min": "m min mins mn minute minutes minuten minutos minuti minuty minut minuter perc dk "
    "dakika \u043c\u0438\u043d mm:ss m:ss",
    "h": "h hr hrs hour hours std stunde stunden heure heures hora horas ore uur godz hod \xf3ra "
    "timmar timer saat \u0447 hh:mm h:mm",
    "d": "d day days tage jours d\xedas dias giorni dagen dni",
}

_UNIT_OF = {word: unit for unit, spelled in _SPELLINGS.items() for word in spelled.split()}

_IN_BRACKETS = re.compile(
    r"\s*[(\[]\s*(?:(?:time|in|en|em|w) )*([^()\[\]]{1,30}?)\.?\s*[)\]]\s*$", re.I
)

_AT_THE_END = re.compile(r"(?<=\w)(?:,?\s+(?:in |en |em )?|\s*[_/,-]\s*)([^\W\d_]+(?:/\w+)?)\.?$")


def unit_named(text: str) -> str | None:
    """Find the unit that `min`, `s/pc` or `pcs/h` names."""
    first, *per = re.split(r"\s*/\s*| per ", text.strip(" .()[]"))
    # Press (S) and Press (M) are sizes.
    unit = _UNIT_OF.get(first if len(first) == 1 else first.lower())
    return unit or (RATE if per and per[-1].lower() in _UNIT_OF else None)


@lru_cache(maxsize=65_536)
def split_off(header: str) -> tuple[str, str | None]:
    """Split a header into a name and its unit, if it has one."""
    if len(header) <= 200:
        if (
            (match := _IN_BRACKETS.search(header))
            and match.start()
            and (unit := unit_named(match[1]))
        ):
            return header[: match.start()], unit
        match = _AT_THE_END.search(header)
        # A single letter is a unit only in saw_s, and a day is a unit only in brackets.
        if match and (len(match[1]) > 1 or match[0] in ("_s", "_h")):
            unit = unit_named(match[1])
            if unit not in (None, "d") and match[1].lower() not in ("std", "timer", "second"):
                return header[: match.start()], unit
    return header, None


def without_unit(header: str) -> str:
    return split_off(header)[0]
