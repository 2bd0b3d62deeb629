"""Write a flow shop's model and data as files that need no Python."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rdl_bridge.common import atomic
from rdl_bridge.common.spreadsheets import csv_bytes
from rdl_bridge.errors import ModelError
from rdl_bridge.flowshop.exporting.reports import Report
from rdl_bridge.flowshop.milp import catalogue, contract, formulation, starts
from rdl_bridge.flowshop.milp.ampl.script import Script
from rdl_bridge.flowshop.milp.binding.entry import bind_model, files_of, outline_of
from rdl_bridge.flowshop.milp.catalogue import ModelName
from rdl_bridge.flowshop.milp.gams import includes
from rdl_bridge.flowshop.milp.gams.texts import ContractText
from rdl_bridge.flowshop.milp.request import MilpRequest
from rdl_bridge.flowshop.options import Bind, Options
from rdl_bridge.flowshop.variants.running import with_further_data
from rdl_bridge.instance import Instance, require_instance
from rdl_bridge.modelling.ampl.model import label_from_text
from rdl_bridge.modelling.ampl.texts import AmplText
from rdl_bridge.modelling.backends.gams import option_files
from rdl_bridge.modelling.backends.gams.statuses import solver_of
from rdl_bridge.modelling.exporting import as_matrix, for_ampl
from rdl_bridge.modelling.exporting.entry import check_direction, stem_of
from rdl_bridge.modelling.exporting.folder import Folder, check_target
from rdl_bridge.modelling.exporting.for_ampl import AmplParts
from rdl_bridge.modelling.exporting.for_gams import GamsParts
from rdl_bridge.modelling.exporting.results import Listing
from rdl_bridge.modelling.exporting.solves import EarlierSolves
from rdl_bridge.modelling.files import ModelFile
from rdl_bridge.modelling.gams.texts import GamsText
from rdl_bridge.modelling.options import THREADS, TIME_LIMIT

_MAKESPAN = "Cmax"


def export(
    instance: Instance,
    folder: atomic.PathLike,
    *,
    to: str,
    model: ModelName | None = None,
    solver: str | None = None,
    threads: int = THREADS,
    time_limit: float = TIME_LIMIT,
    gap: float = 0.0,
    bind: Bind = None,
    data: Mapping[str, Any] | None = None,
) -> list[Path]:
    """Write a model and its data as files that need no Python.

    Parameters
    ----------
    instance
        The data. `names.csv` maps the model's numbers back to its names.
    folder
        Where to write. It is made if need be.
    to
        "gams" (run `gams run.gms`), "ampl" (run `ampl MODEL.run`), "mps" or "lp". A .gms file is
        translated for "ampl".
    model
        "ts2", "wilson", "lot", "line", "orders", or a .gms or .mod file. By default as in `solve`.
    solver
        The solver that the GAMS or AMPL script names; by default "cplex".
    threads, time_limit, gap
        Its settings, as in `solve`.
    bind
        As in `solve`. Such a file is written as it was adapted.
    data
        Further sets and parameters of a variant, as in `run`. Its times are then not scaled.

    Returns
    -------
    list of pathlib.Path
        The files written.

    Raises
    ------
    InputError
        For a bad argument, or a path that cannot be written.
    ModelError
        If the model file breaks the data contract.
    RdlError
        If the files would not be the same model. That fault is ours, and nothing is written.
    """
    options = Options(
        model=model, solver=solver, threads=threads, time_limit=time_limit, gap=gap, bind=bind
    )
    require_instance(instance)
    return FlowShopExport(instance, to, options, data or {}).write(folder)


class FlowShopExport:
    """This makes and checks the files. Their times are the instance's, multiplied by `scale`."""

    def __init__(
        self, instance: Instance, to: str, options: Options, data: Mapping[str, Any]
    ) -> None:
        check_target(to)
        model = options.model or catalogue.suited(instance)[0]
        language = catalogue.language_of(model) or ("AMPL" if to == "ampl" else "GAMS")
        file, self._options = catalogue.find(model, language), options
        check_direction(file, to)
        self._report = report = _report(instance, file, options.bind, data)
        self._request, self.scale = report.request, 1 if report.variant else instance.scale
        text, stem = self._request.text, stem_of(file)
        if to == "gams":
            self.folder = self._for_gams()
        elif to == "ampl" and isinstance(text, GamsText):
            earlier = EarlierSolves(text, options)
            self.folder = for_ampl.translated(text, stem, 1, earlier, self._with_script)
        elif to == "ampl" and isinstance(text, AmplText):
            self.folder = for_ampl.copied(text, stem, self._with_script)
        else:
            self.folder = as_matrix.folder(formulation.build(self._request).matrix, stem, to)
        if renamed := self.folder.files.get(as_matrix.KEY_FILE):
            self.folder.files["renamed.csv"] = renamed
        self.folder.files[as_matrix.KEY_FILE] = self._key()

    @property
    def binding(self) -> list[str]:
        return self._request.binding.described()

    def write(self, path: atomic.PathLike, inputs: Iterable[atomic.PathLike] = ()) -> list[Path]:
        """The model's files and the `inputs` are never overwritten."""
        return self.folder.write(path, [*inputs, *files_of(self._request.file).values()])

    def _key(self) -> bytes:
        """Write the user's name for each of the model's numbers or labels."""
        instance = self._request.instance
        rows: list[list[object]] = [["kind", "number", "name"]]
        for kind, names in (("machine", instance.machines), ("type", instance.types)):
            labels = self._request.binding.axis_labels(instance, f"{kind}s")
            rows += [[kind, label, name] for label, name in zip(labels, names)]
        return csv_bytes([*rows, ["time scale", self.scale, "divide the model's times by this"]])

    @property
    def _scale_note(self) -> str:
        if self.scale == 1:
            return "names.csv names the machines and types."
        return f"Times are multiplied by {self.scale} to make them whole. names.csv names the rest."

    def _for_gams(self) -> Folder:
        report, request, options = self._report, self._request, self._options
        parts = GamsParts(starts.for_the_bridge(request, options), options)
        listings = report.listings({name: name for name in parts.variables}, str)
        script, ending = parts.script(listings, report.figures), list[str]()
        if script:
            model, goal = parts.solves[0].model.name, parts.solves[0].objective
            makespan = f"{_MAKESPAN}.l" if _MAKESPAN in parts.variables else None
            ending += script.values(report.first_figures(f"{model}.objVal", makespan))
            if report.has_second_solve and goal:
                unloaded = listings[0].variable if listings else goal.name
                ending += report.second_solve_in_gams(
                    script, model, goal.name, bool(makespan), unloaded
                )
        made = parts.folder(script, ending)
        if report.has_second_solve:
            with_start = option_files.text(options, has_start=True)
            made.files[f"{solver_of(options)}.op2"] = with_start.encode()
        for name in made.files if isinstance(request.text, ContractText) else ():
            if name.lower() in ("data.gms", *contract.GAMS_DATA_FILES):
                text = _data_as_text(request, name.lower())
                made.files[name] = f"* {self._scale_note}\n{text}".encode()
        made.check()
        return made

    def _with_script(self, parts: AmplParts) -> Folder:
        report, request = self._report, self._request
        variables, goals = parts.named("var"), parts.named("minimize", "maximize")
        if parts.names is None:
            names, typed = {name: name for name in variables}, outline_of(request.file).typed
            goal = Script(request.file.path).objective
            goals = [goal.name] if goal else goals
        else:
            names = {old: new for old, new in parts.names.items() if new in variables}
            typed = partial(label_from_text, strings=())
        if request.binding.keeps_contract and parts.names is None:
            data = contract.ampl_data(request.instance, request.binding.feature_roles)
            parts = replace(parts, model=request.file.text(), data=f"{data}end;\n")
        listings = [
            *([Listing(goals[0])] if report.variant else []),
            *report.listings(names, typed),
        ]
        script = parts.script(listings, report.figures)
        ending = [*script.values(report.first_figures(goals[0], names.get(_MAKESPAN)))]
        if report.has_second_solve:
            ending += report.second_solve_in_ampl(
                script, goals[0], _MAKESPAN in names, self._options
            )
        return parts.folder(self._options, script, ending, self._scale_note)


def _report(instance: Instance, file: ModelFile, bind: Bind, data: Mapping[str, Any]) -> Report:
    """A model with further data, or with another objective, is a variant as `run` takes it."""
    if not data and (catalogue.is_canonical(file) or not _maximizes(file)):
        return Report(MilpRequest.of(instance, bind_model(file, bind)))
    binding, variant, runner = with_further_data(instance, file, data, bind)
    return Report(MilpRequest(instance, binding, runner.text(), wants_everything=True), variant)


def _maximizes(file: ModelFile) -> bool:
    try:
        return outline_of(file).maximizes
    except ModelError:
        return False


def _data_as_text(request: MilpRequest, name: str) -> str:
    """Write a data file of the contract with the instance, for use with no Python and no GDX."""
    data = contract.gams_data(request.instance, contract.GAMS_DATA_FILES.get(name, ()))
    declarations = includes.contract_files()[name].read_text(encoding="utf-8")

    def with_data(declaration: re.Match[str]) -> str:
        records = data[declaration[1]]
        if declaration[1] in (*contract.GAMS_SETS, contract.ORDER_SET):
            first, last = next(iter(records))[0], next(reversed(records))[0]
            return f"{declaration[0]} / {first if first == last else f'{first}*{last}'} /"
        entries = "".join(f"\n      {'.'.join(at)} {value}" for at, value in records.items())
        return f"{declaration[0]} /{entries} /"

    declarations = declarations.partition("$gdxIn")[0].rstrip()
    return re.sub(r"^   (\w+)\S* +'.*'", with_data, declarations, flags=re.MULTILINE) + "\n"
