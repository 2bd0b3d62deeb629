"""Describe one run of a study, as a message that a worker on any machine can carry out."""

import os
import re
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from rdl_bridge.errors import BackendUnavailableError, InputError, RdlError, WrongAnswerError
from rdl_bridge.flowshop import generating
from rdl_bridge.flowshop.milp import catalogue
from rdl_bridge.flowshop.milp.binding.entry import files_of, flags_by_model
from rdl_bridge.flowshop.milp.gams import includes
from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.problem.stored import as_dict, format_version
from rdl_bridge.flowshop.reading.files import read
from rdl_bridge.flowshop.solving import backends
from rdl_bridge.flowshop.solving.entry import solve_with
from rdl_bridge.flowshop.study import keys, settings
from rdl_bridge.flowshop.validation.doctor import environment
from rdl_bridge.instance import Instance
from rdl_bridge.modelling.files import read_bytes

Record = dict[str, Any]
"""A line of the journal. docs/study.md lists its keys."""

_PAPERS_MODELS = ("ts2", "wilson")


class Files(NamedTuple):
    """These are a model's files, which travel with a task since workers share no disk.

    `texts` is by relative name, main file first. `shipped` has the file name of each that is ours.
    `data` names those that the model reads by other means than a plain GAMS include.
    """

    texts: Mapping[str, str]
    shipped: Mapping[str, str]
    data: tuple[str, ...]


@dataclass(frozen=True)
class Task:
    """A task is one run. `setting` is the name under which the reports show its `settings`."""

    instance: Instance
    backend: str
    model: str | None
    files: Files
    settings: Mapping[str, Any]
    bind: tuple[str, ...] = ()
    setting: str | None = None

    @cached_property
    def keys(self) -> list[str]:
        """List the run's key, and then any others under which released journals hold it."""
        run = {
            "instance": as_dict(self.instance),
            "backend": self.backend,
            "model": self.model,
            "settings": self.settings,
            # The keys of the first release have no `bind`.
            **({"bind": self.bind} if self.bind else {}),
        }
        return keys.of_run(run, self.files.texts, self.files.shipped, self.files.data)

    @property
    def key(self) -> str:
        """Give the run's key in the journal. It changes with the data, the model or an option."""
        return self.keys[0]

    @property
    def route(self) -> str:
        how = self.backend if self.setting is None else f"{self.backend}, {self.setting}"
        return how if self.model is None else f"{self.model} ({how})"

    def record(self, **outcome: Any) -> Record:
        names = {"instance": self.instance.name, "backend": self.backend, "model": self.model}
        return {
            "format_version": format_version(self.instance),
            "key": self.key,
            **names,
            **outcome,
        }

    def failure(self, cause: str, wrong_answer: bool = False) -> Record:
        return self.record(error=cause, wrong_answer=wrong_answer)


def sources(given: Sequence[str]) -> list[str]:
    """Expand files, folders of files, shipped instances, or a whole shipped suite."""
    names: list[str] = []
    for source in given:
        if os.path.isdir(source):
            files = sorted(
                p for p in Path(source).iterdir() if p.is_file() and p.name[0] not in ".~"
            )
            names += map(str, files)
        elif source in generating.SUITES and not os.path.exists(source):
            names += generating.suite(source)
        else:
            names.append(source)
    if not names:
        raise InputError(f"there are no instance files in {', '.join(given)}")
    return names


def instances(names: Sequence[str], **reading: Any) -> list[Instance]:
    """Read the instances, each under a name of its own. The keywords are those of `read`."""
    by_name = {name: read(name, **reading) for name in names}
    stems = [instance.name for instance in by_name.values()]
    return [i if stems.count(i.name) == 1 else replace(i, name=path) for path, i in by_name.items()]


def plan(
    data: Sequence[Instance],
    model_names: Sequence[str] | None,
    backend_names: Sequence[str],
    options: Options,
    setting_texts: Sequence[str] = (),
    seeds: int = 1,
) -> list[Task]:
    """List a task for each instance, model, back end, setting and seed.

    With no model named, they are the paper's two, or those that the instances need.
    """
    # The search needs no model, and takes features that none has.
    suited = [catalogue.DEFAULT] if set(backend_names) == {"search"} else catalogue.suited(*data)
    model_names = model_names or [name for name in suited if name in _PAPERS_MODELS] or suited
    flags = flags_by_model(model_names, options.bind)
    files = {route: _files(*route) for route in _routes(model_names, backend_names, options)}
    if (setting_texts or seeds > 1) and not any(model for _, model in files):
        raise InputError("--setting and --seeds are for MILP runs, and this study has none")
    runs = {backend: _runs(backend, options, setting_texts, seeds) for backend, _ in files}
    return [
        Task(instance, backend, model, text, values, flags.get(model or "", ()), name)
        for instance in data
        for (backend, model), text in files.items()
        for name, values in runs[backend]
    ]


def _runs(
    backend: str, options: Options, setting_texts: Sequence[str], seeds: int
) -> list[tuple[str | None, dict[str, Any]]]:
    """Give the setting's name and the options of each run that a back end makes of a model."""
    common = {name: getattr(options, name) for name in ("threads", "time_limit", "gap", "seed")}
    if backend == "search":
        return [(None, common)]
    runs = []
    for setting in settings.for_backend(setting_texts, backend, options.solver):
        run_options = setting.over(options)
        if seeds > 1 and (
            fixed := [name for name in run_options.for_solver if "seed" in name.lower()]
        ):
            raise InputError(f"the option {fixed[0]} would undo --seeds; give the first as --seed")
        milp = {**common, "solver": run_options.solver, "solver_options": run_options.for_solver}
        # A run with no warm start keeps the key that it has in the journals of every release.
        milp |= {"warm_start": True} if run_options.warm_start else {}
        runs += [(setting.name, {**milp, "seed": options.seed + n}) for n in range(seeds)]
    return runs


def check_options(tasks: Sequence[Task]) -> None:
    """Refuse options that a solver would not take, before any run is made."""
    # The last task of each kind has the largest seed.
    for task in {(task.backend, task.setting): task for task in tasks if task.model}.values():
        options = Options(**task.settings)
        try:
            # A back end that is missing here may be on the workers, or fails its own runs.
            with suppress(BackendUnavailableError):
                backends.milp(task.backend).check_options(options)
        except InputError as error:
            where = f"setting {task.setting} on " if task.setting else ""
            raise InputError(f"{where}{task.backend}: {error}") from None


def _routes(
    models: Sequence[str], names: Sequence[str], options: Options
) -> list[tuple[str, str | None]]:
    """Pair each back end with the models that it can run. Every one of both must take part."""
    routes: list[tuple[str, str | None]] = []
    for name in names:
        if name != "auto":
            backends.check_name(name)
        if name == "search":
            routes.append((name, None))
            continue
        able = [model for model in models if name == "auto" or backends.runs(name, model)]
        if not able:
            raise InputError(f"the {name} back end can run none of {', '.join(models)}")
        for model in able:
            routes.append((backends.choose(replace(options, backend=name, model=model)), model))
    taken = {model for _, model in routes}
    if (unrun := [model for model in models if model not in taken]) and set(names) != {"search"}:
        raise InputError(f"none of the back ends can run {unrun[0]}")
    return routes


def require_usable(tasks: Sequence[Task]) -> None:
    """Say why no back end can run here, if none can, instead of journalling only failures."""
    refusals = []
    for task in {task.backend: task for task in tasks}.values():
        try:
            if task.model is not None:
                backends.milp(task.backend).probe(Options(**task.settings))
            return
        except BackendUnavailableError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _files(backend: str, model: str | None) -> Files:
    if model is None:
        return Files({}, {}, ())
    file = catalogue.find(model, backends.LANGUAGES[backend])
    paths = files_of(file)
    for name in paths:
        if PurePath(name).is_absolute() or ".." in PurePath(name).parts:
            raise InputError(
                f"{model} includes {name}; in a study, keep it beside or below the model"
            )
    ours = [
        *includes.contract_files().values(),
        *([file.path] if catalogue.is_canonical(file) else []),
    ]
    is_gams = file.language == "GAMS"
    sources = {
        file.path.name,
        *(includes.included(file, includes.ours_for(file)) if is_gams else ()),
    }
    return Files(
        {name: _portable(name, path) for name, path in paths.items()},
        {name: path.name for name, path in paths.items() if path in ours},
        tuple(name for name in paths if name not in sources),
    )


def _portable(name: str, path: Path) -> str:
    """Return a file's text, or for a GDX file its bytes as text. Journals' keys depend on it."""
    content = read_bytes(path)
    if _is_binary(name):
        return content.hex()
    return re.sub(r"\r\n?", "\n", content.decode("utf-8-sig", "replace"))


def _is_binary(name: str) -> bool:
    return name.lower().endswith(".gdx")


def carry_out(task: Task) -> Record:
    """Carry out a task on a worker. A failure is a record like any other."""
    try:
        with tempfile.TemporaryDirectory(prefix="rdl-") as folder:
            model = _model_here(task, Path(folder))
            options = Options(**task.settings, backend=task.backend, model=model, bind=task.bind)
            result = solve_with(task.instance, options)
    except RdlError as error:
        return task.failure(str(error), isinstance(error, WrongAnswerError))
    except Exception as error:
        return task.failure(f"{type(error).__name__}: {error}")
    return task.record(
        result=replace(result, model=task.model).to_dict(), environment=environment()
    )


def _model_here(task: Task, folder: Path) -> str | None:
    if task.model is None or task.model.lower() in catalogue.CANONICAL:
        if _files(task.backend, task.model) != task.files:
            raise InputError(
                f"the worker's {task.model} differs: install the same rdl-bridge there"
            )
        return task.model
    for name, text in task.files.texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(bytes.fromhex(text) if _is_binary(name) else text.encode())
    return str(folder / next(iter(task.files.texts)))
