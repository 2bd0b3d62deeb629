"""Add the flow shop's own back ends, `gamspy` and `search`, to those of the bridge."""

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Protocol, cast

from rdl_bridge.errors import BackendUnavailableError, InputError
from rdl_bridge.flowshop.milp import catalogue
from rdl_bridge.flowshop.milp.catalogue import ModelName
from rdl_bridge.flowshop.options import Options
from rdl_bridge.instance import Instance
from rdl_bridge.modelling import backends
from rdl_bridge.modelling.backends.licence_faults import SizeRefusedError
from rdl_bridge.modelling.files import Language
from rdl_bridge.modelling.outcome import Outcome
from rdl_bridge.result import Proposal

if TYPE_CHECKING:
    from rdl_bridge.flowshop.milp.request import MilpRequest


class MilpBackend(Protocol):
    def probe(self, options: Options) -> str: ...

    def check_options(self, options: Options) -> None: ...


class SearchBackend(Protocol):
    def probe(self, options: Options) -> str: ...

    def solve(self, instance: Instance, options: Options) -> Proposal: ...

    def compile_all(self, announce: Callable[[str], object]) -> list[str]: ...


LANGUAGES: dict[str, Language] = {"gams": "GAMS", "gamspy": "GAMS", **backends.LANGUAGES}
"""Each MILP back end runs models in one language."""
NAMES = (*LANGUAGES, "search")
OPEN = backends.OPEN


def milp(name: str) -> MilpBackend:
    if name == "gamspy":
        from rdl_bridge.flowshop.milp.gamspy import route

        return route
    return backends.named(name)


def solve_milp(request: "MilpRequest", options: Options) -> Outcome:
    from rdl_bridge.flowshop.milp import starts
    from rdl_bridge.flowshop.milp.gamspy import route

    try:
        if options.backend == "gamspy":
            return route.solve(request, options)
        return backends.named(options.backend).solve(
            starts.for_the_bridge(request, options), options
        )
    except SizeRefusedError as error:
        raise SizeRefusedError(f"{error} --model lot is far smaller.") from None


def search() -> SearchBackend:
    if not find_spec("numba"):
        raise BackendUnavailableError(
            "the search needs numba, which is not installed. On an Intel Mac, it has builds only "
            "for Python 3.13 and earlier. --backend mod-open does without it."
        )
    return cast(SearchBackend, import_module("rdl_bridge.flowshop.search.entry"))


def check_name(name: str) -> None:
    if name not in NAMES:
        raise InputError(f"unknown back end {name!r}: use {', '.join(NAMES)}")


def runs(name: str, model: ModelName) -> bool:
    """Say whether a back end can run a model. GAMSPy has its own algebra, and reads no file."""
    language = catalogue.language_of(model)
    if language is None:
        return name in LANGUAGES
    return name != "gamspy" and LANGUAGES.get(name) == language


def _vendors(options: Options) -> list[str]:
    """Rank the vendors' back ends.

    A plain GAMSPy licence runs no GAMS text, but is better than a demo that does.
    """
    from rdl_bridge.modelling.backends.gams import launchers, licences

    if licences.of_user() and not licences.cap_of_gamspy() and options.launcher is None:
        with suppress(BackendUnavailableError):
            if launchers.choose(options).cap is None:
                return ["gams", "ampl"]
        return ["gamspy", "gams", "ampl"]
    return ["gams", "ampl"]


def choose(options: Options) -> str:
    """Return the back end that `auto` stands for. One that is named never gives way to another."""
    name, model = options.backend, options.model
    wants_milp = model is not None or options.solver is not None or bool(options.solver_options)
    if name == "auto":
        return _first_usable(model or catalogue.DEFAULT, options) if wants_milp else "search"
    check_name(name)
    if name == "search" and wants_milp:
        raise InputError("the search back end takes no model, solver or solver option")
    if model is not None and not runs(name, model):
        able = " or ".join(other for other in LANGUAGES if runs(other, model))
        raise InputError(f"the {name} back end cannot run {model}: use {able}")
    return name


def _first_usable(model: ModelName, options: Options) -> str:
    for vendor in _vendors(options):
        if runs(vendor, model):
            with suppress(BackendUnavailableError):
                milp(vendor).probe(options)
                return vendor
    return OPEN[catalogue.language_of(model) or "AMPL"]
