"""Name sets of solver options, which a study compares. We ship a few for CPLEX and for HiGHS."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop import generating
from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.solving import backends
from rdl_bridge.modelling.options import option_pairs

_DEFAULT = "default"
_WARM_START = ("warm_start", "warm-start")
_SWITCH = {
    **dict.fromkeys(("1", "true", "yes", "on"), True),
    **dict.fromkeys(("0", "false", "no", "off"), False),
}
_EXAMPLE = '--setting "quick:presolve=off,warm_start=on"'


class Setting(NamedTuple):
    """A setting's `name` is None where the study has only the options of the command."""

    name: str | None
    options: Mapping[str, str]
    warm_start: bool = False

    def over(self, options: Options) -> Options:
        """Add this setting to the options that all runs share."""
        merged = {**options.for_solver, **self.options}
        return replace(options, solver_options=merged, warm_start=self.warm_start)


def for_backend(given: Sequence[str], backend: str, solver: str | None) -> list[Setting]:
    """Read each `--setting`. A shipped set is spelled as this back end's solver wants it."""
    parsed = [
        _parsed(expanded) for text in given for expanded in _expanded(text.strip(), backend, solver)
    ]
    names = [setting.name for setting in parsed]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two settings are named {repeated[0]!r}")
    return parsed or [Setting(None, {})]


def _expanded(text: str, backend: str, solver: str | None) -> list[str]:
    rows = [row for row in generating.table("settings") if row["solver"] == text]
    if not rows:
        return [text]
    is_open = backend in backends.OPEN.values()
    # AMPL's older driver for CPLEX is cplexasl.
    actual = solver.removesuffix("asl") if solver else "highs" if is_open else "cplex"
    if actual != text:
        raise InputError(
            f"--setting {text} is for that solver, but {backend} would run {actual}; "
            f"add --solver {text}"
        )
    spelling = "open" if is_open else backends.LANGUAGES[backend]
    return [f"{row['name']}:{row[spelling]}" for row in rows]


def _parsed(text: str) -> Setting:
    name, colon, listed = (part.strip() for part in text.partition(":"))
    if not re.fullmatch(r"\w[\w .+-]*", name) or not (colon or name == _DEFAULT):
        raise InputError(
            f"--setting takes a name, a colon and options, as in {_EXAMPLE}, or one of "
            f"{_DEFAULT}, cplex and highs; not {text!r}"
        )
    pairs = listed.split(",") if listed else []
    try:
        options = option_pairs(pairs)
    except InputError as error:
        raise InputError(f"setting {name}: {error}") from None
    switches = [options[word] for word in _WARM_START if word in options]
    if len(options) < len(pairs) or len(switches) > 1:
        raise InputError(f"setting {name} gives an option twice")
    warm_start = _SWITCH.get(switches[0].lower()) if switches else False
    if warm_start is None:
        raise InputError(f"setting {name}: warm_start is on or off, not {switches[0]!r}")
    return Setting(name, {k: v for k, v in options.items() if k not in _WARM_START}, warm_start)
