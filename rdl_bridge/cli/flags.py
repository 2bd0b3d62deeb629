"""Declare flags, and make those of the solve options from their one declaration."""

import csv
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Annotated, Any, NamedTuple

import typer

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.options import Options
from rdl_bridge.modelling.options import option_pairs


def flag(*names: str, help: str, metavar: str | None = None, panel: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


Models = Annotated[
    list[str] | None,
    flag(
        "--model",
        help="ts2, wilson, lot, line, orders or a file; repeat for more.",
        metavar="MODEL",
    ),
]
Backends = Annotated[
    list[str] | None, flag(help="Only this back end; repeat for more.", metavar="NAME")
]


def listed(text: str) -> list[str]:
    """Split a list at its commas. A name that holds one is quoted as in CSV."""
    # A printed list may have been wrapped.
    line = re.sub(r"[ \t]*\r?\n\s*", " ", text)
    try:
        return [name.strip() for name in next(csv.reader([line], skipinitialspace=True))]
    except csv.Error as cause:
        raise InputError(f"cannot read the list {text[:60]!r}: {cause}") from None


class _Form(NamedTuple):
    """A form says how an option is typed as a flag, and how its value is made from that."""

    kind: Any
    convert: Callable[[Any], Any] = lambda value: value
    spelling: str = ""


# Every other option is typed as it is in Python.
_FORMS = {
    "solver_options": _Form(list[str] | None, option_pairs, "--solver-option"),
    "start": _Form(str | None, listed),
    "log": _Form(bool),
    "keep_files": _Form(str | None),
    "model": _Form(str | None),
    "bind": _Form(list[str] | None),
}
_OPTIONS = {option.name: option for option in fields(Options)}


class OptionFlags:
    """This marks a command's parameter that gets `Options`, and names those that have flags.

    They are named one by one, or as a class of options, of which each that has a flag is taken.
    """

    def __init__(self, *wanted: Any) -> None:
        self._names: list[str] = []
        for item in wanted:
            names = [item] if isinstance(item, str) else [option.name for option in fields(item)]
            self._names += [name for name in names if _OPTIONS[name].metadata["about"].help]

    def parameters(self) -> list[inspect.Parameter]:
        return list(map(_parameter, self._names))

    def build(self, values: Mapping[str, Any]) -> Options:
        given = {name: value for name, value in values.items() if value is not None}
        return Options(**{name: _form(name).convert(value) for name, value in given.items()})


def _form(name: str) -> _Form:
    return _FORMS.get(name) or _Form(_OPTIONS[name].type)


def _parameter(name: str) -> inspect.Parameter:
    option, form = _OPTIONS[name], _form(name)
    about, spelling = option.metadata["about"], form.spelling or f"--{name.replace('_', '-')}"
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if form.kind is bool else option.default,
        annotation=Annotated[form.kind, flag(spelling, help=about.help, metavar=about.metavar)],
    )
