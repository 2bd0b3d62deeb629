"""Refuse data that the program would overwrite before it has solved."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from rdl_bridge.errors import InputError


class Assignment(NamedTuple):
    """This gives values to a `target`. With no `place` it is a declaration, which data replaces."""

    target: str
    reads: frozenset[str]
    place: str | None


def refuse(assignments: Sequence[Assignment], given: Collection[str]) -> None:
    """Allow an assignment to a given symbol only if it is computed from that symbol's data."""
    for name in {assignment.target for assignment in assignments if assignment.place}.intersection(
        given
    ):
        derived = {name}
        for target, reads, place in assignments:
            if not derived.isdisjoint(reads):
                derived.add(target)
            elif target == name and place:
                sources = sorted(reads - {name})
                remedy = (
                    f"Give what it is computed from ({', '.join(sources)}), or take"
                    if sources
                    else "Take"
                )
                raise InputError(
                    f"{place}: this statement would overwrite the data that you gave for {name}. "
                    f"{remedy} that statement out"
                )
