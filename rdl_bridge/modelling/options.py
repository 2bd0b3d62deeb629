"""Declare the options of a solver, once, for Python and for the commands.

The defaults are the paper's.
"""

import inspect
import math
import numbers
import os
import re
import sys
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, TextIO, TypedDict

from rdl_bridge.errors import InputError

THREADS = 2
TIME_LIMIT = 600.0
MEMORY_LIMIT_MB = 2048
TOLERANCE = 1e-9
"""In a comparison of models, two numbers are equal if they differ by no more than this share."""
LAUNCHERS = ("executable", "gamspy")

# This is GAMS's own "no limit". Infinity has no spelling that every solver accepts.
NO_TIME_LIMIT = 1e10
_LARGEST_SEED = {"cplex": 2_100_000_000, "gurobi": 2_000_000_000}
# These options let a solver call a worse solution optimal, or name files that may hold such.
_LOOSENING = re.compile(
    "gap|dif|obj|cut.?(off|up|lo)|stop|tol|cheat|param|read|file", re.IGNORECASE
)

OptionValue = str | int | float | bool


class About(NamedTuple):
    """This describes an option: at length for Python, and briefly for its flag if it has one."""

    doc: str
    help: str = ""
    metavar: str | None = None


def option(default: Any, doc: str, help: str = "", metavar: str | None = None) -> Any:
    return field(default=default, metadata={"about": About(doc, help, metavar)})


@dataclass(frozen=True, kw_only=True)
class SolverOptions:
    """These are the options that every model takes. Bad values raise InputError."""

    backend: str = option(
        "auto",
        '"gams", "ampl", or with no licence "gms-open" or "mod-open". "auto" is the vendor\'s '
        "program where that works, and else the open back end of the model's language.",
        "gams, ampl, gms-open or mod-open. auto takes the vendor's if it works.",
        "NAME",
    )
    solver: str | None = option(
        None,
        'By default "cplex" on GAMS and AMPL, and "highs" on the open back ends.',
        "By default cplex on GAMS and AMPL, and highs on the open back ends.",
        "NAME",
    )
    threads: int = option(THREADS, "Threads for the solver or the search.", "Threads for a run.")
    time_limit: float = option(TIME_LIMIT, "Seconds of wall time.", "Seconds for a run.")
    gap: float = option(
        0.0,
        "Stop at this relative gap, such as 0.01. With 0 it goes on to a proof.",
        "Stop at this relative gap, such as 0.01.",
    )
    solver_options: Mapping[str, OptionValue] | None = option(
        None,
        "Further options, in the solver's own names. They override ours.",
        "Passed on to the solver; repeat for more.",
        "NAME=VALUE",
    )
    seed: int = option(
        0, "For the random choices of the search or the solver.", "Seed of the random choices."
    )
    memory_limit: float = option(
        MEMORY_LIMIT_MB,
        "Megabytes for the search's arrays, or for generating an AMPL model with no licence.",
        "Megabytes for the search, or to generate an AMPL model.",
    )
    log: TextIO | None = option(
        None,
        "A text stream for the solver's log, or True for `sys.stderr`.",
        "Stream the solver's log to standard error.",
    )
    keep_files: str | os.PathLike[str] | None = option(
        None,
        "A folder below which the files of a GAMS or AMPL run are kept.",
        "Keep GAMS's or AMPL's files below this folder.",
        "DIR",
    )
    launcher: str | None = option(
        None,
        'How the "gams" back end starts GAMS: "executable" or "gamspy". By default the licence '
        "decides.",
        "How to start GAMS.",
        "executable|gamspy",
    )

    def __post_init__(self) -> None:
        self._require("threads", int, "a whole number from 1 to 1024", lambda n: 1 <= n <= 1024)
        self._require("time_limit", float, "a positive number of seconds", lambda t: t > 0)
        self._require("gap", float, "a fraction from 0 to below 1", lambda gap: 0 <= gap < 1)
        self._require("seed", int, "a whole number from 0 to 2**31 - 1", lambda n: 0 <= n < 2**31)
        self._require("memory_limit", float, "megabytes above 0", lambda m: 0 < m < math.inf)
        object.__setattr__(self, "time_limit", min(self.time_limit, NO_TIME_LIMIT))
        if self.launcher not in (None, *LAUNCHERS):
            raise InputError(f"launcher must be {' or '.join(LAUNCHERS)}, not {self.launcher!r}")
        if isinstance(self.log, bool):
            object.__setattr__(self, "log", sys.stderr if self.log else None)
        if self.log is not None and not hasattr(self.log, "write"):
            raise InputError(f"log must be a text stream, such as sys.stderr, not {self.log!r}")
        self._check_solver()

    def _check_solver(self) -> None:
        """Refuse what would not stay plain data in model source and option files."""
        if self.solver is not None:
            if not re.fullmatch(r"[A-Za-z]\w*", str(self.solver), re.ASCII):
                raise InputError(f"{self.solver!r} is not a solver's name")
            object.__setattr__(self, "solver", self.solver.lower())
        for name, value in self.for_solver.items():
            if not re.fullmatch(r"[A-Za-z][\w.:/-]*", str(name), re.ASCII):
                raise InputError(f"{name!r} is not the name of a solver option")
            if not str(value).isprintable() or re.search("['\"]", str(value)):
                raise InputError(f"solver option {name}: a value holds no quote or line break")

    def _require(self, name: str, kind: type, wanted: str, holds: Callable[[Any], bool]) -> None:
        value = getattr(self, name)
        abstract = numbers.Integral if kind is int else numbers.Real
        if isinstance(value, bool) or not isinstance(value, abstract) or not holds(value):
            raise InputError(f"{name.replace('_', ' ')} must be {wanted}, not {value!r}")
        object.__setattr__(self, name, kind(value))

    @property
    def for_solver(self) -> dict[str, OptionValue]:
        """Return the `solver_options` as a dict, which may be empty."""
        return dict(self.solver_options or {})

    @property
    def asks_for_proof(self) -> bool:
        """Say whether no gap is allowed, and no solver option may have allowed one."""
        return not self.gap and not self.may_loosen_gap

    @property
    def may_loosen_gap(self) -> bool:
        return any(_LOOSENING.search(name) for name in self.for_solver)

    def seed_for(self, solver: str) -> int:
        """Return the seed, or raise InputError if it is too large for this solver."""
        most = _LARGEST_SEED.get(solver.removesuffix("asl"), self.seed)
        if self.seed > most:
            raise InputError(f"{solver} takes a seed of at most {most:,}, not {self.seed:,}")
        return self.seed


class SolverKeywords(TypedDict, total=False):
    """Type checkers see the fields of `SolverOptions` as these keywords of a method."""

    backend: str
    solver: str | None
    threads: int
    time_limit: float
    gap: float
    solver_options: Mapping[str, OptionValue] | None
    seed: int
    memory_limit: float
    log: TextIO | bool | None
    keep_files: str | os.PathLike[str] | None
    launcher: str | None


def publish(kind: Any, function: Any) -> Any:
    """Show each option in the signature and help of a function that takes `**options`."""
    signature = inspect.signature(function)
    parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    keywords = inspect.signature(kind).parameters.values()
    function.__signature__ = signature.replace(parameters=[*parameters, *keywords])
    described = ""
    for item in fields(kind):
        text = textwrap.fill(item.metadata["about"].doc, 92)
        described += f"\n{item.name}\n{textwrap.indent(text, '    ')}"
    text = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = text.replace("\n\nReturns\n", f"{described}\n\nReturns\n")
    return function


def option_pairs(pairs: Sequence[str]) -> dict[str, str]:
    """Read solver options that are typed as NAME=VALUE."""
    by_name = {}
    for pair in pairs:
        name, sign, value = pair.partition("=")
        if not sign:
            raise InputError(f"a solver option is NAME=VALUE, not {pair!r}")
        by_name[name.strip()] = value.strip()
    return by_name
