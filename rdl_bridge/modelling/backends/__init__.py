"""Look up the back ends by name. Each is imported only when it is used."""

from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Protocol, cast

from rdl_bridge.errors import BackendUnavailableError, InputError
from rdl_bridge.modelling.files import Language, ModelFile
from rdl_bridge.modelling.options import SolverOptions

if TYPE_CHECKING:
    from rdl_bridge.modelling.outcome import Outcome
    from rdl_bridge.modelling.protocols import Request


class Backend(Protocol):
    def probe(self, options: SolverOptions) -> str:
        """Say what would run, or raise BackendUnavailableError with the cause and its remedy."""

    def check_options(self, options: SolverOptions) -> None:
        """Raise InputError if the solver would not take the solver options or the seed."""

    def solve(self, request: "Request", options: SolverOptions) -> "Outcome": ...


LANGUAGES: dict[str, Language] = {
    "gams": "GAMS",
    "ampl": "AMPL",
    "gms-open": "GAMS",
    "mod-open": "AMPL",
}
"""Each back end runs models in one language. All of them take MPS and LP files."""
OPEN: dict[Language, str] = {"GAMS": "gms-open", "AMPL": "mod-open"}
_ROUTES = {"gams": "gams.route", "ampl": "ampl.route", **dict.fromkeys(OPEN.values(), "open_route")}


def named(name: str) -> Backend:
    return cast(Backend, import_module(f"{__name__}.{_ROUTES[name]}"))


def choose(file: ModelFile, options: SolverOptions) -> str:
    """Return the back end that `auto` stands for. One that is named never gives way to another."""
    name = options.backend
    able = [language for language in LANGUAGES if LANGUAGES[language] == file.language] or list(
        LANGUAGES
    )
    if name == "auto":
        for vendor in (backend for backend in able if backend not in OPEN.values()):
            with suppress(BackendUnavailableError):
                named(vendor).probe(options)
                return vendor
        return able[-1]
    if name not in LANGUAGES:
        raise InputError(f"unknown back end {name!r} for a model file: use {', '.join(able)}")
    if name not in able:
        raise InputError(f"the {name} back end cannot run {file.name}: use {' or '.join(able)}")
    return name
