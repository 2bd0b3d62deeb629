"""Write option strings and read result codes, which differ from one AMPL driver to the next."""

import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from rdl_bridge.errors import InputError, InputWarning, SolveError, SolverMissingError
from rdl_bridge.modelling.options import OptionValue, SolverOptions
from rdl_bridge.modelling.outcome import StopReason

SOLVERS = ("cplex", "cplexasl", "highs", "gurobi", "scip")
PRESOLVED = 99
# An entry starts in the first column: `name (synonym, synonym)`, or in ASL `name  description`.
_ENTRY = re.compile(r"^([a-z][\w:*-]*)(?: \(([^()\n]*)\)|  .*|\t.*)?[ \r]*$", re.MULTILINE)
# Every driver gives these meanings to `solve_result_num`.
_NOT_SOLVED = -1
SOLVED, _DOUBTFUL, _INFEASIBLE, _UNBOUNDED, _LIMIT = (range(n, n + 100) for n in range(0, 500, 100))
# A solver's clock starts later than AMPL's, and may stop it after this share of the limit.
_NEARLY_ALL = 0.95


class _Codes(NamedTuple):
    """These are the codes in which the two kinds of driver differ."""

    stops: Mapping[int, StopReason]
    stops_with_solution: Collection[range]
    infeasible_or_unbounded: Collection[int]
    no_mip_licence: int | None = None


_MP_CODES = _Codes(
    {
        **dict.fromkeys((401, 471), "interrupt"),
        **dict.fromkeys((402, 472), "time_limit"),
        **dict.fromkeys((410, 480), "memory_limit"),
        405: "gap",
    },
    [range(400, 450)],
    range(450, 470),
)
_ASL_CODES = _Codes(
    {411: "time_limit", 422: "time_limit", 511: "interrupt", 521: "interrupt"},
    [range(420, 430), range(521, 522)],
    (208, 209),
    no_mip_licence=571,
)

_TIME_KEYWORDS = ("timelimit", "timelim", "time", "time_limit", "lim:time")


@dataclass(frozen=True)
class CodeMeaning:
    """This is what a result code means.

    `trusted` is false for a solution that the solver itself doubts.
    """

    stop_reason: StopReason
    has_solution: bool = False
    infeasible: bool = False
    unbounded: bool = False
    trusted: bool = True


@dataclass(frozen=True)
class Driver:
    """A driver connects AMPL to one solver.

    `keywords` is what `SOLVER -=` prints, or empty where that is not known.
    """

    solver: str
    keywords: str = ""

    @cached_property
    def _names(self) -> set[str]:
        """List the keywords in a driver's help.

        The descriptions are passed over, as they speak of options that do not exist.
        """
        entries = _ENTRY.findall(self.keywords.rpartition("Options:\n")[2])
        return {name.strip() for first, others in entries for name in (first, *others.split(","))}

    @property
    def is_asl(self) -> bool:
        """Say whether this is an ASL driver, which has no `lim:` keywords.

        Before 2024-08-23, `cplex` itself was one.
        """
        is_old = "mipgap" in self._names and not any(n.startswith("lim:") for n in self._names)
        return self.solver == "cplexasl" or (self.solver == "cplex" and is_old)

    @property
    def option_name(self) -> str:
        return "cplex_options" if self.solver == "cplexasl" else f"{self.solver}_options"

    def _seed_keyword(self) -> str | None:
        return next((name for name in ("seed", "randomseedshift") if name in self._names), None)

    def warn_of_unused(self, options: SolverOptions, has_start: bool) -> None:
        unused = []
        if options.seed and not self._seed_keyword():
            unused.append("seed, so it is not used")
        if has_start and self.solver == "scip":
            unused.append("start, so ours is only the solution to beat")
        for what in unused:
            warnings.warn(
                InputWarning(f"AMPL's {self.solver} driver takes no {what}"), stacklevel=2
            )

    def settings(
        self, options: SolverOptions, wants_bound: bool = True, wants_marginals: bool = False
    ) -> dict[str, OptionValue]:
        """Give the driver's keywords for our options.

        An empty value stands for a bare keyword. An unknown keyword would end the run.
        """
        # Every HiGHS driver knows mip_rel_gap, and only those from 2024-11-19 on know mipgap.
        old_highs = self.solver == "highs" and "mipgap" not in self._names
        settings: dict[str, OptionValue] = {
            "lp:threads" if self.solver == "scip" else "threads": options.threads,
            "timelimit": f"{options.time_limit:.12g}",
            "mip_rel_gap" if old_highs else "mipgap": f"{options.gap:.12g}",
        }
        if wants_bound:
            settings["bestbound"] = "" if self.is_asl else 1
        if wants_marginals and "mip:basis" in self._names:
            settings["mip:basis"] = 1
        # Where the driver lacks the keyword, CPLEX's default applies, which is deterministic.
        if self.is_asl or (self.solver == "cplex" and "parallelmode" in self._names):
            settings["parallelmode"] = 1
        if options.seed and (keyword := self._seed_keyword()):
            settings[keyword] = options.seed_for(self.solver)
        if options.log is not None:
            settings.update({"mipdisplay": 2} if self.is_asl else {"outlev": 1})
        merged = {**settings, **options.for_solver}
        return {name: int(v) if isinstance(v, bool) else v for name, v in merged.items()}

    def option_string(
        self, options: SolverOptions, wants_bound: bool = True, wants_marginals: bool = False
    ) -> str:
        def spelled(name: str, value: OptionValue) -> str:
            if value == "":
                return name
            return f'{name}="{value}"' if " " in str(value) else f"{name}={value}"

        return " ".join(
            spelled(*setting)
            for setting in self.settings(options, wants_bound, wants_marginals).items()
        )

    @property
    def gives_marginals_of_a_mip(self) -> bool:
        return self.is_asl or "mip:basis" in self._names

    @property
    def codes_with_solution(self) -> list[range]:
        stops = (_ASL_CODES if self.is_asl else _MP_CODES).stops_with_solution
        return [range(SOLVED.start, _DOUBTFUL.stop), *stops]

    def may_be_unbounded(self, code: int) -> bool:
        """Say whether a result code means "infeasible or unbounded"."""
        return code in (_ASL_CODES if self.is_asl else _MP_CODES).infeasible_or_unbounded

    def settled(self, code_with_no_objective: int) -> int | None:
        """Turn "infeasible or unbounded" into one of the two, by the code of a second solve."""
        if code_with_no_objective in SOLVED:
            return _UNBOUNDED.start
        is_infeasible = code_with_no_objective in _INFEASIBLE
        return (
            _INFEASIBLE.start
            if is_infeasible or self.may_be_unbounded(code_with_no_objective)
            else None
        )

    def verdict(self, code: int, message: str, is_time_up: bool = False) -> CodeMeaning:
        """Interpret `solve_result_num`, or raise SolveError.

        The MP driver for CPLEX has no code for a time-out, so only the clock can tell of one.
        """
        codes = _ASL_CODES if self.is_asl else _MP_CODES
        timed_out = is_time_up or bool(re.search(r"time.?limit", message, re.IGNORECASE))
        if self.may_be_unbounded(code):
            raise SolveError(f"the model is infeasible or unbounded ({code}: {message})")
        if code in SOLVED or code in _DOUBTFUL:
            return CodeMeaning("finished", has_solution=True, trusted=code in SOLVED)
        if code in _INFEASIBLE:
            return CodeMeaning("finished", infeasible=True)
        if code in _UNBOUNDED:
            return CodeMeaning("finished", unbounded=True)
        if code in _LIMIT or code in codes.stops:
            reason = codes.stops.get(code, "time_limit" if timed_out else "other_limit")
            return CodeMeaning(
                reason, has_solution=any(code in stop for stop in codes.stops_with_solution)
            )
        if code == codes.no_mip_licence:
            raise solver_missing(self.solver, "has no licence for mixed-integer models")
        if code == _NOT_SOLVED and timed_out:
            return CodeMeaning("time_limit")
        raise SolveError(f"the solver failed ({code}: {message}). --log shows its output.")


def is_time_up(options: SolverOptions, seconds: float) -> bool:
    """Say whether a solve used its time, or nearly so.

    A solver's clock starts later than AMPL's and may stop it early.
    """
    given = [str(v) for name, v in options.for_solver.items() if name in _TIME_KEYWORDS]
    try:
        return seconds >= _NEARLY_ALL * float(given[-1] if given else options.time_limit)
    except ValueError:
        return False


def solver_of(options: SolverOptions) -> str:
    solver = options.solver or "cplex"
    if solver not in SOLVERS:
        raise InputError(f"AMPL is driven with {', '.join(SOLVERS)}, not with {solver}")
    return solver


def solver_missing(solver: str, why: str = "is not on PATH") -> SolverMissingError:
    return SolverMissingError(
        f"the solver {solver} is missing from AMPL: it {why}. Pick another with --solver, or "
        f"add it (`python -m amplpy.modules install {solver.removesuffix('asl')}`, and a licence "
        "that covers it)."
    )
