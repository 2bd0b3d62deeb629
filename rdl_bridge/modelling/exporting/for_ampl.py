"""Make the .mod, .dat and .run files of an export: from AMPL text, or by translating GAMS."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from rdl_bridge.errors import ExportError
from rdl_bridge.modelling.ampl import commands, declarations, syntax
from rdl_bridge.modelling.ampl.declarations import Declaration
from rdl_bridge.modelling.ampl.texts import AmplText
from rdl_bridge.modelling.backends.ampl import drivers
from rdl_bridge.modelling.exporting import folder
from rdl_bridge.modelling.exporting.ampl_script import AmplScript
from rdl_bridge.modelling.exporting.folder import Folder
from rdl_bridge.modelling.exporting.results import FILE, Listing
from rdl_bridge.modelling.exporting.solves import EarlierSolves
from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.texts import GamsText
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.options import TIME_LIMIT, SolverOptions
from rdl_bridge.modelling.translating import entry, layout, obstacles
from rdl_bridge.modelling.translating.history import History


@dataclass
class AmplParts:
    """The script reads the `model` and its `data`, and goes on with the `commands`, solves and all.

    In a translation, `names` has AMPL's name for each of GAMS's.
    """

    stem: str
    model: str
    data: str
    commands: list[str]
    source: Matrix | None
    remarks: list[str] = field(default_factory=list)
    names: Mapping[str, str] | None = None

    @cached_property
    def declarations(self) -> dict[str, Declaration]:
        """List those of the model's file and of the script, in their order."""
        texts = (text for text in (self.model, *self.commands) if not text.startswith("data;"))
        statements = (
            statement for text in texts for statement in syntax.statements(text, self.stem)
        )
        parsed = (
            declarations.declared(statement, n)
            for n, statement in enumerate(statements)
            if not commands.keyword(statement)
        )
        return {declaration.name: declaration for declaration in parsed if not declaration.fault}

    def named(self, *kinds: str) -> list[str]:
        return [
            name for name, declaration in self.declarations.items() if declaration.kind in kinds
        ]

    def script(self, listings: Sequence[Listing], figures: Sequence[str] = ()) -> AmplScript:
        has_quotes = any('"' in string for string in syntax.strings(self.model + self.data))
        return AmplScript(self.declarations, listings, figures, has_quotes)

    def folder(
        self, options: SolverOptions, script: AmplScript, ending: Iterable[str], about: str = ""
    ) -> Folder:
        driver, stem = drivers.Driver(drivers.solver_of(options)), self.stem
        lines = [
            f"# Run with: ampl {stem}.run",
            f"# It writes {FILE}, and exits with 1 if there is no solution.",
            *layout.commented(about),
            f"model {stem}.mod;",
            f"data {stem}.dat;",
            "",
            *_settings(driver, options),
            *(command.rstrip() for command in self.commands),
            "",
            *script.preparation(driver),
            "",
            *script.status(),
            *script.failure(),
            *ending,
        ]
        texts = {
            "mod": self.model.encode(),
            "dat": self.data.encode(),
            "run": folder.lines_of(lines),
        }
        files = {f"{stem}.{ending}": content for ending, content in texts.items()}
        return Folder(files, f"{stem}.run", self.source, f"ampl {stem}.run", self.remarks)


def _settings(driver: drivers.Driver, options: SolverOptions) -> Iterator[str]:
    yield f"option solver {driver.solver};"
    if driver.solver == "cplex":
        yield "# CPLEX is deterministic by default, and not every driver takes parallelmode=1."
    settings = driver.option_string(options, wants_bound=False)
    yield f"option {driver.option_name} {syntax.quoted(settings)};"


def with_all_results(parts: AmplParts, options: SolverOptions) -> Folder:
    script = parts.script(list(map(Listing, parts.named("minimize", "maximize", "var"))))
    return parts.folder(options, script, script.values({}))


def copied(text: AmplText, stem: str, make: Callable[[AmplParts], Folder]) -> Folder:
    """Export an AMPL program whole. What follows its first data stays in the script."""
    steps = list(text.steps())
    model = steps.pop(0).content if steps[0].kind == "declarations" else ""
    data = steps.pop(0).content if steps[0].kind == "data" else "data;\n"
    endings = {"solve": "solve;", "data": "model;"}
    script = [step.content + endings.get(step.kind, "") for step in steps]
    source, remarks = folder.first_matrix(text)
    if (
        any(commands.holds(statement, "read") for statement in text.program.statements)
        and source is None
    ):
        remarks.append("the script reads files of its own, which you must put beside it")
    made = make(AmplParts(stem, model, f"{data}end;\n", script, source, remarks))
    made.check()
    return made


def translated(
    text: GamsText,
    stem: str,
    number: int,
    earlier: EarlierSolves,
    make: Callable[[AmplParts], Folder],
) -> Folder:
    """Translate the solve with this number. If rounding spoils that, write its results as data."""
    try:
        made = make(_translation(text, stem, number, earlier, lambda step: False))
        made.check()
    except ExportError:
        if not any(map(obstacles.rounds, nodes.all_steps(text.compiled().steps))):
            raise
        made = make(_translation(text, stem, number, earlier, obstacles.rounds))
        made.check()
    return made


def _translation(
    text: GamsText,
    stem: str,
    number: int,
    earlier: EarlierSolves,
    is_distrusted: Callable[[nodes.Step], bool],
) -> AmplParts:
    deadline = time.monotonic() + TIME_LIMIT + earlier.seconds
    program = text.compiled(deadline)
    history = History(program, is_distrusted)
    request = history.run_to(number, earlier.from_the_start(), deadline)
    solves = [step for step in nodes.all_steps(program.steps) if nodes.may_solve(step)]
    is_one_of_several = len(solves) > 1 or not any(step is solves[0] for step in program.steps)
    source = text.file.path.name
    remarks = []
    if is_one_of_several:
        source += f", solve {number} (line {request.step.place.line})"
        remarks.append(f"the program may solve several times, and this is {source}")
    translation = entry.translated(history, request, source)
    remarks += translation.remarks
    return AmplParts(
        stem,
        translation.model,
        translation.data,
        ["solve;"],
        request.matrix,
        remarks,
        translation.names,
    )
