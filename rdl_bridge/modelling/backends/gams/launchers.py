"""Find the ways to start GAMS, and which of them the user's licence allows."""

import os
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple, TextIO

from rdl_bridge.errors import BackendUnavailableError, SolverMissingError
from rdl_bridge.modelling.backends import process
from rdl_bridge.modelling.backends.gams import installations, licences, run_files, statuses
from rdl_bridge.modelling.backends.gams.licences import Cap
from rdl_bridge.modelling.backends.licence_faults import LicenceUnusableError, SizeRefusedError
from rdl_bridge.modelling.options import SolverOptions

WORKER = f"{__package__}.gamspy_worker"
_PARAMETER_FILE = "licence.pf"
# The probe solves, since a licence may admit GAMS text and still refuse the solver. That refusal
# comes as a solve status, and not as an exit code.
_PROBE = """option mip = {solver}, limRow = 0, limCol = 0, solPrint = off;
Set i / i1*i{columns} /;
Binary Variable x(i); Free Variable cost; Equation e; e.. cost =e= sum(i, x(i));
Model probe / all /;
solve probe using mip minimizing cost;
abort$(probe.solveStat <> 1) 'the solver refused';
"""


@dataclass(frozen=True)
class Launcher:
    """With no `executable`, the text runs through GAMSPy's addGamsCode in a child process."""

    executable: str | None = None
    licence: str | None = None

    @property
    def name(self) -> str:
        return "executable" if self.executable else "gamspy"

    @property
    def system_folder(self) -> Path | None:
        program = self.executable and shutil.which(self.executable)
        return Path(program).resolve().parent if program else None

    def run(
        self, folder: Path, seconds: float, log: TextIO | None = None, settings: Sequence[str] = ()
    ) -> process.Run:
        """Run the main file. Only an executable takes `settings`, which are its parameters."""
        if self.executable is None:
            return process.run_worker(WORKER, {"file": run_files.MAIN}, folder, seconds, log)[0]
        # GAMS cuts its arguments at blanks again, so a path is quoted, as GAMSPy does it.
        settings = [*settings, *([f'license="{self.licence}"'] if self.licence else [])]
        if os.name == "nt" and settings:
            # Quotes do not pass through a Windows command line unchanged.
            (folder / _PARAMETER_FILE).write_text("".join(f"{setting}\n" for setting in settings))
            settings = [f"pf={_PARAMETER_FILE}"]
        command = [self.executable, run_files.MAIN, "logOption=3", "errMsg=1", *settings]
        try:
            return process.run(command, folder, seconds, log)
        except OSError as cause:
            raise statuses.not_installed(f"{self.executable}: {cause.strerror}") from None


class Working(NamedTuple):
    launcher: Launcher
    version: str
    cap: Cap | None


# Successes only, so that a licence installed later is noticed.
_working: dict[tuple[Launcher, str], Working] = {}


def _candidates() -> list[Launcher]:
    """List every way to use a licence of the user's, and then the bundled demo."""
    bundled, licence = installations.bundled(), licences.of_user()
    if chosen := os.environ.get("RDL_BRIDGE_GAMS"):
        programs, bundled = [os.path.abspath(chosen) if os.path.exists(chosen) else chosen], None
    else:
        programs = installations.installed()
    gamspy = [Launcher(None, licence)] if find_spec("gamspy") else []
    launchers = [Launcher(program) for program in programs]
    if licence:
        launchers += [
            *(Launcher(program, licence) for program in filter(None, [bundled, *programs])),
            *gamspy,
        ]
    # With no licence named, the bundled GAMS still finds one in GAMS's own folders.
    if bundled:
        launchers.append(Launcher(bundled))
    return list(dict.fromkeys([*launchers, *gamspy]))


def choose(options: SolverOptions) -> Working:
    """Choose the first launcher that works with no cap on size, or else the one with the widest."""
    solver, capped, refusals = statuses.solver_of(options), list[Working](), []
    for launcher in _candidates():
        is_only_demo = launcher == Launcher() and licences.cap_of_gamspy()
        if options.launcher not in (None, launcher.name) or (capped and is_only_demo):
            continue
        try:
            if (launcher, solver) not in _working:
                _working[launcher, solver] = _try(launcher, solver)
        except BackendUnavailableError as refusal:
            refusals.append(refusal)
            continue
        if _working[launcher, solver].cap is None:
            return _working[launcher, solver]
        capped.append(_working[launcher, solver])
    if capped:
        return max(capped, key=lambda working: working.cap.size if working.cap else 0)
    # These two show that a launcher found a licence of the user's, which says the most.
    refusals.sort(
        key=lambda error: not isinstance(error, SolverMissingError | LicenceUnusableError)
    )
    raise refusals[0] if refusals else statuses.not_installed("no launcher was found")


def _try(launcher: Launcher, solver: str) -> Working:
    """Test a launcher, first on a model past every free licence's cap.

    An unlicensed solver still solves tiny ones.
    """
    try:
        log, cap = _probe(launcher, solver, licences.COMMUNITY.size + 1), None
    except (SizeRefusedError, SolverMissingError):
        log, cap = _probe(launcher, solver, 1), licences.DEMO
    of_file = None if launcher.executable else licences.cap_of_gamspy()
    version = re.search(r"^--- Job .* Start \S+ \S+ (\d[\d.]*)", log, re.MULTILINE)
    return Working(launcher, version[1] if version else "", licences.cap_in(log) or of_file or cap)


def _probe(launcher: Launcher, solver: str, columns: int) -> str:
    with process.fresh_folder() as folder:
        text = _PROBE.format(solver=solver, columns=columns)
        (folder / run_files.MAIN).write_text(text, encoding="ascii")
        run = launcher.run(folder, process.PROBE_SECONDS)
        if run.stopped == "interrupt":
            raise KeyboardInterrupt
        failure = statuses.failure(run, folder, solver) if run.exit_code else None
        is_refused = re.search(r"SOLVER STATUS +7 ", statuses.listing_in(folder))
    if isinstance(failure, BackendUnavailableError):
        raise failure
    if is_refused or run.exit_code == statuses.EXECUTION_ERROR:
        raise statuses.solver_missing(solver, "is not covered by the licence, or does not start")
    if failure:
        raise BackendUnavailableError(str(failure))
    return run.unfiltered
