"""Collect the declarations of a translation, and then name, order and lay them out.

Until then a declaration is known by a placeholder, as its name depends on which others are needed.
"""

import heapq
import re
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field

from rdl_bridge.modelling.translating import layout

# These are characters of Unicode's private area.
_PLACEHOLDER = re.compile("\ue000([0-9]+)\ue001")
DATA, VARIABLES, OBJECTIVE, CONSTRAINTS = range(4)
"""These are the sections of a model, in their order."""


@dataclass(eq=False)
class Declaration:
    """It reads `head body;`, with its `data` in the other file.

    Declarations stand in the order of their `rank`, which begins with the section, as far as each
    can follow what it refers to. Neighbours of one kind, or with the same `paragraph`, stand
    together. A `remark` says that it is data in the place of a formula, and why.
    """

    placeholder: str
    rank: tuple[float, ...] = ()
    head: str = ""
    body: str = ""
    comment: str = ""
    data: Callable[[str], str] | None = None
    remark: str = ""
    name: str = ""
    paragraph: Hashable = None
    name_when_all_is_known: Callable[[], str] = field(default=lambda: "")

    @property
    def needs(self) -> set[int]:
        others = f"{self.head}{self.body}".replace(self.placeholder, "")
        return set(map(int, _PLACEHOLDER.findall(others)))


class Document:
    def __init__(self) -> None:
        self._all: list[Declaration] = []
        self._by_key: dict[Hashable, Declaration] = {}
        self._unwritten: list[Callable[[], None]] = []
        self._wanted: set[int] = set()

    def refer(self, key: Hashable, write: Callable[[Declaration], None]) -> str:
        """Give the placeholder for a key. `write` fills in its declaration later, and only once."""
        if key not in self._by_key:
            declaration = self._by_key[key] = Declaration(f"\ue000{len(self._all)}\ue001")
            self._all.append(declaration)
            self._unwritten.append(lambda: write(declaration))
        return self._by_key[key].placeholder

    def require(self, placeholder: str) -> None:
        """Keep a declaration although nothing may refer to it."""
        self._wanted.add(int(placeholder[1:-1]))

    def write_all(self) -> None:
        while self._unwritten:
            self._unwritten.pop(0)()

    def needed(self) -> dict[Hashable, Declaration]:
        self.write_all()
        reached, waiting = set[int](), set(self._wanted)
        while waiting:
            reached.add(number := waiting.pop())
            waiting |= self._all[number].needs - reached
        return {
            key: declaration
            for n, (key, declaration) in enumerate(self._by_key.items())
            if n in reached
        }

    def in_order(self) -> Iterator[Declaration]:
        needed = set(self.needed().values())
        lacking = {
            n: declaration.needs for n, declaration in enumerate(self._all) if declaration in needed
        }
        readers: dict[int, list[int]] = {n: [] for n in lacking}
        for number, needs in lacking.items():
            for other in needs:
                readers[other].append(number)
        ready = sorted((self._all[n].rank, n) for n, needs in lacking.items() if not needs)
        while ready:
            _, number = heapq.heappop(ready)
            yield self._all[number]
            for reader in readers[number]:
                lacking[reader].remove(number)
                if not lacking[reader]:
                    heapq.heappush(ready, (self._all[reader].rank, reader))

    def with_names(self, text: str) -> str:
        return _PLACEHOLDER.sub(lambda match: self._all[int(match[1])].name, text)

    def texts(self) -> tuple[str, str, list[str]]:
        """Give the model's text, that of its data, and the remarks."""
        declarations = list(self.in_order())
        for declaration in declarations:
            declaration.name = declaration.name_when_all_is_known()
        statements = [
            layout.Statement(
                self.with_names(declared.head),
                self.with_names(declared.body),
                self.with_names(declared.comment),
                self.with_names(declared.remark),
                group=declared.paragraph or (declared.rank[0], declared.head.partition(" ")[0]),
                stands_alone=declared.rank[0] >= OBJECTIVE,
            )
            for declared in declarations
        ]
        data = [declared.data(declared.name) for declared in declarations if declared.data]
        remarks = [statement.remark for statement in statements if statement.remark]
        return layout.model_text(statements), layout.joined(filter(None, data)), remarks
