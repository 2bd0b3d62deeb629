"""Replace compile-time variables, constants and macros, before the text is read."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from rdl_bridge.modelling.gams.reader.place import Place
from rdl_bridge.modelling.gams.reader.splitter import QUOTED, outside_brackets

MAX_LINE = 80_000
GAMS_VERSION = 540
"""A model that asks is told of the release whose manual this reader follows."""
_MAX_EXPANSIONS = 2000
_NUMBERED = {
    "solprint": (0, "off on silent"),
    "solveopt": (0, "replace merge clear"),
    "solvelink": (
        0,
        "chainscript callscript callmodule asyncgrid asyncsimulate loadlibrary asyncthreads "
        "threadssimulate",
    ),
    "handlestatus": (0, "unknown running ready failure"),
    "modelstat": (
        1,
        "optimal locallyoptimal unbounded infeasible locallyinfeasible intermediateinfeasible "
        "feasiblesolution integersolution intermediatenon-integer integerinfeasible "
        "licensingproblem errorunknown errornosolution nosolutionreturned solvedunique solved "
        "solvedsingular unbounded-nosolution infeasible-nosolution",
    ),
    "solvestat": (
        1,
        "normalcompletion iterationinterrupt resourceinterrupt terminatedbysolver "
        "evaluationinterrupt capabilityproblems licensingproblems userinterrupt setupfailure "
        "solverfailure internalsolverfailure solveprocessingskipped systemfailure",
    ),
}
_CONSTANTS = {
    f"{family}.{name.replace('-', '')}": str(number)
    for family, (first, names) in _NUMBERED.items()
    for number, name in enumerate(names.split(), first)
} | {
    "solprint.summary": "0",
    "solprint.report": "1",
    "solprint.quiet": "2",
    "modelstat.intermediatenonoptimal": "7",
    "gams.lo": "3",
    "gams.optcr": "0.0001",
    "gams.optca": "0",
    "gams.reslim": "10000000000",
    "gams.scrext": "dat",
    "system.gamsversion": str(GAMS_VERSION),
    "system.gamsrelease": "54.0",
    "system.tab": "\t",
    "system.licenselevel": "0",
    "gams.scrdir": "./",
    "gams.wdir": "./",
    "gams.workdir": "./",
    "gams.curdir": "./",
    "system.filesys": "UNIX",
    "system.dirsep": "/",
}
_USE = re.compile(r"%(?:(\w+)%|(\w+\.[\w -]+)%|([0-9]+))")


def with_paths(line: str, main: Path, included: Path) -> str:
    """Replace the constants that name the main file, or the file in hand."""
    known = {
        "system.fp": f"{included.parent}/",
        "system.fn": included.stem,
        "system.fe": included.suffix,
        "system.incname": str(included),
        "system.ifile": str(main),
        "gams.input": str(main),
        "gams.i": str(main),
    }
    return re.sub(r"%(\w+\.\w+)%", lambda use: known.get(use[1].lower(), use[0]), line)


def substituted(line: str, variables: Mapping[str, str], arguments: Sequence[str]) -> str:
    """Replace the variables in a text. As in GAMS, one that is not set stays as it is written."""

    def replacement(match: re.Match[str]) -> str:
        if match[1] and match[1].lower() in variables:
            return variables[match[1].lower()]
        if match[2]:
            name = re.sub("[ -]", "", match[2].lower())
            # GAMS's other parameters, such as gams.mip and gams.user1, are empty by default.
            return _CONSTANTS.get(name, "" if name.startswith("gams.") else match[0])
        return match[0]

    line = _USE.sub(replacement, line)
    if arguments:
        line = re.sub(
            "%([0-9]{1,2})", lambda m: "".join(arguments[int(m[1]) : int(m[1]) + 1]), line
        )
    return line


class Macros:
    def __init__(self) -> None:
        self._defined: dict[str, tuple[list[str], str]] = {}

    def define(self, text: str, place: Place) -> None:
        if not (head := re.match(r"(\w+)(?:\(([\w,\s]*)\))?\s*", text)):
            raise place.error("syntax error: $macro needs a name")
        self._defined[head[1].lower()] = (
            re.findall(r"\w+", (head[2] or "").lower()),
            text[head.end() :],
        )

    def expanded(self, line: str, place: Place) -> str:
        at = 0
        for _ in range(_MAX_EXPANSIONS if self._defined else 0):
            words = re.compile(rf"{QUOTED}|\b\w+").finditer(line, at)
            if not (use := next((w for w in words if w[0].lower() in self._defined), None)):
                return line
            names, body = self._defined[use[0].lower()]
            given, end = _arguments(line, use.end(), place) if names else ([], use.end())
            if len(given) != len(names):
                raise place.error(f"the macro {use[0]} takes {len(names)} arguments")
            line = line[: use.start()] + _filled(body, dict(zip(names, given))) + line[end:]
            at = use.start()
            if len(line) > MAX_LINE:
                break
        if self._defined:
            raise place.unsupported("a macro that expands so often, perhaps without end,")
        return line


def _arguments(line: str, start: int, place: Place) -> tuple[list[str], int]:
    if opening := re.compile(r"\s*\(").match(line, start):
        inside, arguments, at = line[opening.end() :], list[str](), 0
        depth = 0
        for n, letter in enumerate(inside):
            depth += (letter in "([{") - (letter in ")]}")
            if depth < 0:
                for comma in outside_brackets(inside[:n], ","):
                    arguments, at = [*arguments, inside[at : comma.start()].strip()], comma.end()
                return [*arguments, inside[at:n].strip()], opening.end() + n + 1
    raise place.unsupported("a macro whose arguments are not on its own line")


def _filled(body: str, values: Mapping[str, str]) -> str:
    def value(match: re.Match[str]) -> str:
        if match[2].lower() not in values:
            return match[0]
        return (
            values[match[2].lower()].strip("'\"") if match[1] == "&&" else values[match[2].lower()]
        )

    return re.sub(r"(&{0,2})\b(\w+)\b&?", value, body)
