"""Match the user's labels with the members of a model's sets."""

import difflib
import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pandas as pd

from rdl_bridge.modelling.protocols import Naming
from rdl_bridge.modelling.tables import Label, label_text

# Two labels that are this alike may be one with a slip in it.
_ALIKE = 0.75
# Looking for slips takes time in proportion to the square of this.
_MOST_LABELS_TO_COMPARE = 200
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,30}")


def find_slip(first: Iterable[Label], second: Iterable[Label]) -> tuple[str, str] | None:
    """Find a label of each group that are nearly the same, and differ in more than a number."""
    ours, theirs = (
        sorted(map(label_text, labels))[:_MOST_LABELS_TO_COMPARE] for labels in (first, second)
    )
    for label in ours:
        for near in difflib.get_close_matches(label, theirs, 1, _ALIKE):
            if re.sub(r"\d+", "", near) != re.sub(r"\d+", "", label):
                return label, near
    return None


def as_label(given: Any) -> Label:
    """Make a string or a number of what the user gave, or None of a gap."""
    if isinstance(given, str):
        return str(given) if given.strip() else None
    if isinstance(given, np.generic):
        given = pd.Timestamp(given) if isinstance(given, np.datetime64) else given.item()
    if (
        given is None
        or given is pd.NA
        or given is pd.NaT
        or (isinstance(given, float) and math.isnan(given))
    ):
        return None
    if isinstance(given, datetime) and given.time() == time() and not given.tzinfo:
        given = given.date()
    if isinstance(given, date):
        return given.isoformat()
    is_number = isinstance(given, int | float) and not isinstance(given, bool)
    # A larger whole number would lose digits in a model.
    return given if is_number and (isinstance(given, float) or abs(given) < 2**53) else str(given)


class Matcher:
    """A matcher finds the member that a label stands for. With no `members`, any label is new."""

    def __init__(self, members: Sequence[Label] | None, naming: Naming) -> None:
        self.members, self._naming = members, naming
        self._by_identity = {naming.identity(member): member for member in members or ()}
        self._by_text = {label_text(member): member for member in members or ()}

    def match(self, given: Any, is_from_text: bool) -> Label:
        """Give the model's label, or None. A numeral finds its member as a number or as text."""
        if (label := as_label(given)) is None:
            return None
        label = self._naming.new_label(label, is_from_text)
        if self.members is None:
            return label
        return self._by_identity.get(
            self._naming.identity(label), self._by_text.get(label_text(label))
        )

    def count(self, labels: Sequence[Any], is_from_text: bool) -> int:
        """Count the labels that have a member."""
        # There may be millions of row numbers, of which only those that a member spells can match.
        whole = {int(text) for text in self._by_text if _WHOLE_NUMBER.fullmatch(text)}
        labels = [label for label in labels if type(label) is not int or label in whole]
        return sum(self.match(label, is_from_text) is not None for label in labels)
