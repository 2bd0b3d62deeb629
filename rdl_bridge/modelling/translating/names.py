"""Choose the names, dummy indices and labels of a translation."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import count

from rdl_bridge.modelling.ampl import syntax
from rdl_bridge.modelling.gams.reader.symbols import Symbol, SymbolTable

# AMPL's reference manual reserves the first group, and MathProg the second. The third has the
# functions and commands that our own text needs.
_RESERVED = frozenset(
    """Current IN INOUT Infinity Initial LOCAL OUT all binary by check complements contains default
    dimen div else environ exists forall if in integer less logical max min option setof
    shell_exitcode solve_exitcode solve_message solve_result solve_result_num suffix sum symbolic
    table then union until while within
    and cross diff inter mod not or symdiff
    abs atan atan2 card ceil cos exp floor log log10 prod sin sqrt trunc gsub
    close data end exit for let maximize minimize model param printf set solve subject
    var""".split()  # noqa: SIM905
)
# These may be names, but within a declaration they would be read as keywords.
_NO_DUMMIES = frozenset({"obj", "to", "tr", "ord", "num", "arc"})
_SHORT = 3
_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,14}")
_WORD = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_KEYWORDS_OF_DATA = frozenset({"default", "tr", "infinity", "inf", "nan", "end"})


def is_number(label: str) -> bool:
    """Say whether a label is written as a number, which is only where no spelling is lost."""
    return bool(_WHOLE_NUMBER.fullmatch(label))


def label_in_model(label: str) -> str:
    return label if is_number(label) else syntax.quoted(label)


def label_in_data(label: str) -> str:
    is_word = _WORD.fullmatch(label) and label.lower() not in _KEYWORDS_OF_DATA | _RESERVED
    return label if is_word else label_in_model(label)


class Names:
    """A set with a short name is written in capitals, which leaves its own name to its dummy."""

    def __init__(self, symbols: SymbolTable) -> None:
        self._aliases: dict[Symbol, list[str]] = {}
        for name, symbol in symbols.by_name.items():
            self._aliases.setdefault(symbol, []).append(name)
        spellings = {
            alias: alias.name.upper()
            if alias.kind == "set" and len(alias.name) <= _SHORT
            else alias.name
            for alias in self._aliases
            if alias is not symbols.everything
        }
        self._ranks = {alias: n for n, alias in enumerate(self._aliases)}
        self._taken = set(_RESERVED) | set(spellings.values())
        self._of = {
            symbol: self.fresh(f"{name}_") if name in _RESERVED else name
            for symbol, name in spellings.items()
        }
        self._of[symbols.everything] = self.fresh("all_labels")

    def of(self, symbol: Symbol) -> str:
        return self._of[symbol]

    def rank(self, symbol: Symbol) -> int:
        """Give a symbol's place among the declarations."""
        return self._ranks.get(symbol, -1)

    def fresh(self, wanted: str) -> str:
        """Take a name for something that the GAMS text does not name."""
        while wanted in self._taken:
            wanted += "_"
        self._taken.add(wanted)
        return wanted

    def dummy(self, written: str, over: Symbol | None, in_use: Collection[str]) -> str:
        """Keep the author's name for an index if it is short and free, or else find one like it."""
        return next(
            dummy
            for dummy in _dummies(written.lower(), self._aliases.get(over, []) if over else [])
            if dummy not in in_use and dummy not in self._taken and dummy not in _NO_DUMMIES
        )


def _dummies(written: str, aliases: Sequence[str]) -> Iterator[str]:
    yield from (
        spelling
        for spelling in (written, *aliases)
        if len(spelling) <= _SHORT and spelling.isalnum()
    )
    letters = re.sub("[^a-z]", "", written) or "k"
    initials = "".join(word[:1] for word in written.split("_"))
    if 1 < len(initials) <= _SHORT and initials.isalpha():
        yield initials
    yield from (letters[:size] for size in range(1, _SHORT + 1))
    yield from (f"{letters[0]}{number}" for number in count(2))
