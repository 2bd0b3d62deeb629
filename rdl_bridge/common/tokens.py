"""Hold one token of a data file."""

from typing import NamedTuple


class Token(NamedTuple):
    """A token is a label, a value, or a mark such as `:=`. Quoted text is never a mark."""

    text: str
    line: int
    is_quoted: bool = False

    def is_mark(self, *marks: str) -> bool:
        return not self.is_quoted and self.text in marks
