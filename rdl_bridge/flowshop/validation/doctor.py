"""Find out which back ends work here, and test them on known optima."""

import os
import platform
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from rdl_bridge import __version__
from rdl_bridge.errors import RdlError
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.flowshop.milp import catalogue
from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.solving import backends
from rdl_bridge.flowshop.solving.entry import solve_in_series
from rdl_bridge.instance import Instance
from rdl_bridge.modelling.options import LAUNCHERS

_PACKAGES = ("pandas", "gamspy", "gamspy_base", "amplpy", "highspy", "cplex", "swiglpk", "numba")
_NOT_INSTALLED = "not installed"

_SELF_TEST_SECONDS = 60
_USES = {
    "gams": "gamspy_base",
    "gamspy": "gamspy",
    "ampl": "amplpy",
    "gms-open": "lark",
    "mod-open": "lark",
    "search": "numba",
}
# Small enough for every free licence. The tests confirm both optima by brute force.
KNOWN_OPTIMA = (
    (numbered([[5, 3, 4], [2, 7, 1]], [3, 2], [2, 2], "ten jobs"), 52),
    (numbered([[4, 0, 9, 2], [7, 3, 0, 8], [1, 6, 5, 5]], [2, 1, 3], [2, 2, 1], "zero times"), 61),
)


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return _NOT_INSTALLED


def environment() -> dict[str, Any]:
    """List versions and hardware, with no path, user name or licence."""
    return {
        "rdl-bridge": __version__,
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.release()} {platform.machine()}",
        "processor": _processor(),
        "cores": os.cpu_count(),
        **{package: _version(package) for package in _PACKAGES},
    }


def _processor() -> str:
    try:
        with open("/proc/cpuinfo", encoding="utf-8") as lines:
            return next(line.partition(":")[2].strip() for line in lines if "model name" in line)
    except (OSError, StopIteration):
        return platform.processor() or "unknown"


def examine(backend: str, options: Options) -> dict[str, Any]:
    package = f"{_USES[backend]} {_version(_USES[backend])}"
    try:
        route = backends.search() if backend == "search" else backends.milp(backend)
        description = route.probe(options)
    except RdlError as error:
        return {"usable": False, "version": package, "reason": str(error)}
    if _version(_USES[backend]) == _NOT_INSTALLED and backend != "gams":
        reason = f"Run `python -m pip install {_USES[backend]}`."
        return {"usable": False, "version": package, "reason": reason}
    return {"usable": True, "version": package, "reason": description}


def self_test(
    usable: list[str], solver: str | None, announce: Callable[[str], object]
) -> list[dict[str, Any]]:
    """Solve each model on each usable back end: once from nothing, and once from a start."""
    checks = []
    for options in _routes(usable, solver):
        for model in [None] if options.backend == "search" else catalogue.CANONICAL:
            parts = (options.backend, options.launcher, options.solver, model)
            announce(route := ", ".join(filter(None, parts)))
            for warm_start, (instance, optimum) in zip((False, True), KNOWN_OPTIMA):
                test_options = replace(options, model=model, warm_start=warm_start)
                passed, said = _gives(optimum, instance, test_options)
                checks.append(
                    {"route": route, "instance": instance.name, "ok": passed, "detail": said}
                )
    return checks


def _gives(optimum: int, instance: Instance, options: Options) -> tuple[bool, str]:
    try:
        result = solve_in_series(instance, options)
    except RdlError as error:
        return False, str(error)
    said = f"{result.status} {result.makespan}, expected {optimum}; {result.message}"
    return (result.status, result.makespan) == ("optimal", optimum), said


def _routes(usable: list[str], solver: str | None) -> Iterator[Options]:
    """Yield the options for each back end, and for each launcher or open solver that works."""
    for backend in usable:
        options = Options(backend=backend, solver=solver, time_limit=_SELF_TEST_SECONDS)
        if backend == "search":
            yield replace(options, solver=None)
        elif backend == "gams":
            yield from _usable(replace(options, launcher=name) for name in LAUNCHERS)
        elif backend in backends.OPEN.values() and solver is None:
            yield from _usable(replace(options, solver=name) for name in ("highs", "cplex"))
        else:
            yield options


def _usable(routes: Iterable[Options]) -> Iterator[Options]:
    return (options for options in routes if examine(options.backend, options)["usable"])
