"""Make the files of an export to GAMS: the model with its data as text, and run.gms."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.backends.gams import option_files, run_files
from rdl_bridge.modelling.exporting import folder
from rdl_bridge.modelling.exporting.folder import Folder
from rdl_bridge.modelling.exporting.gams_script import GamsScript
from rdl_bridge.modelling.exporting.results import FILE, Listing
from rdl_bridge.modelling.gams import reader
from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.texts import GamsText
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.protocols import Request


@dataclass
class GamsParts:
    request: Request
    options: SolverOptions

    @property
    def text(self) -> GamsText:
        return run_files.text_of(self.request)

    @cached_property
    def _program(self) -> reader.Program | None:
        with suppress(ModelError):
            return self.text.compiled()
        return None

    @cached_property
    def solves(self) -> list[nodes.Solve]:
        """List the solve statements that our reader takes."""
        steps = nodes.all_steps(self._program.steps if self._program else ())
        return [solve for solve in steps if isinstance(solve, nodes.Solve)]

    @property
    def variables(self) -> list[str]:
        solved = nodes.symbols_assigned(self.solves)
        symbols = self._program.symbols.by_name.values() if self._program else ()
        return [symbol.name for symbol in symbols if symbol.kind == "variable" and symbol in solved]

    def script(self, listings: Sequence[Listing], figures: Sequence[str] = ()) -> GamsScript | None:
        """Give None for a model that our reader cannot read, whose results stay in the GDX file."""
        if not (self._program and self.solves):
            return None
        return GamsScript(self._program.symbols, self.solves[-1].model.name, listings, figures)

    def folder(self, script: GamsScript | None, ending: Iterable[str]) -> Folder:
        option_files.check(self.options)
        source, remarks = folder.first_matrix(self.text)
        files = run_files.files(self.request, self.options, "text")
        has_option_file = any(name.endswith(".opt") for name in files)
        needs_flag = has_option_file and not self.text.solves_by_itself
        command = f"gams {run_files.MAIN}{' optFile=1' if needs_flag else ''}"
        heading = [f"* Run with: {command}"]
        if script:
            heading.append(f"* It writes {FILE}, and aborts if there is no solution.")
            ending = ["", *script.preparation(), "", *script.status(), *script.failure(), *ending]
        else:
            remarks.append(f"the script writes only {run_files.RESULT}, and tests no status")
        main = files[run_files.MAIN]
        files[run_files.MAIN] = folder.lines_of(heading) + main + folder.lines_of(ending)
        return Folder(files, run_files.MAIN, source, command, remarks)


def with_all_results(parts: GamsParts) -> Folder:
    script = parts.script(list(map(Listing, parts.variables)))
    made = parts.folder(script, script.values({}) if script else ())
    made.check()
    return made
