"""Describe the file of results that an exported script writes, in either language."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from rdl_bridge.modelling.tables import Label

FILE = "results.csv"
Naming = Mapping[Label, str]
"""This gives the user's name for each of a model's labels."""


class Listing(NamedTuple):
    """A variable gets a row for each entry that is not 0, or if it `is_a_choice` for each 1.

    `namings` has one for each index whose labels are not the user's. The rows are in the order of
    the `leading` index.
    """

    variable: str
    namings: Mapping[int, Naming] | None = None
    leading: int = 0
    is_a_choice: bool = False


def header(width: int) -> list[str]:
    return ["symbol", *(f"label_{n + 1}" for n in range(width)), "value"]


def distinct_namings(listings: Iterable[Listing]) -> Sequence[Naming]:
    distinct: list[Naming] = []
    for naming in (naming for listing in listings for naming in (listing.namings or {}).values()):
        distinct += [] if naming in distinct else [naming]
    return distinct
