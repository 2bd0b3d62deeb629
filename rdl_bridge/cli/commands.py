"""Turn a function into a command: give it the shared flags, and print its answer or its error."""

import inspect
import json
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, is_dataclass
from typing import Annotated, Any, Protocol

import typer
from typer.core import TyperCommand, TyperGroup

from rdl_bridge.cli import interrupts
from rdl_bridge.cli.flags import OptionFlags, flag
from rdl_bridge.common.progress import status_line
from rdl_bridge.common.text_table import printable
from rdl_bridge.errors import AssumptionWarning, InputError, InputWarning, RdlError
from rdl_bridge.flowshop.options import Bind

DISAGREED, UNDECIDED, INTERRUPTED = 1, 4, 130

_AS_JSON = inspect.Parameter(
    "as_json",
    inspect.Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[bool, flag("--json", help="Print one JSON object and nothing else.")],
)


_CONTEXT = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)


def _without_types_of_switches(parameters: list[Any]) -> list[Any]:
    """Keep some releases of typer from showing a type after a flag that takes no value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_of_switches(super().get_params(ctx))


class Command(TyperCommand):
    """This command notices a flag that is given twice, of which only the last would count."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_of_switches(super().get_params(ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = Counter(self.make_parser(ctx).parse_args(list(args))[2])
        ctx.meta["repeated"] = [
            option.opts[0] for option, n in given.items() if n > 1 and not option.multiple
        ]
        return super().parse_args(ctx, args)


@dataclass(frozen=True)
class Answer:
    """An answer is a command's output, in both forms. Only the one that is wanted is made."""

    text: Callable[[], str]
    data: Callable[[], dict[str, Any]]
    exit_code: int = 0


class _Group(Protocol):
    """A group is several flags that a command takes as one argument."""

    def parameters(self) -> list[inspect.Parameter]: ...

    def build(self, values: Mapping[str, Any]) -> object: ...


@dataclass(frozen=True)
class _FieldFlags:
    """These flags are the fields of a dataclass."""

    kind: Any

    def parameters(self) -> list[inspect.Parameter]:
        return list(inspect.signature(self.kind).parameters.values())

    def build(self, values: Mapping[str, Any]) -> object:
        return self.kind(**values)


def _group_of(parameter: inspect.Parameter) -> _Group | None:
    if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
        return _FieldFlags(parameter.annotation)
    marks = getattr(parameter.annotation, "__metadata__", ())
    return next((mark for mark in marks if isinstance(mark, OptionFlags)), None)


def command(function: Callable[..., Answer]) -> Callable[..., None]:
    """Spell out a function's groups of flags, add `--json`, and turn its answer into output."""
    parameters, groups = [], dict[str, tuple[_Group, list[str]]]()
    for parameter in inspect.signature(function).parameters.values():
        if group := _group_of(parameter):
            members = group.parameters()
            groups[parameter.name] = group, [member.name for member in members]
            parameters += members
        else:
            parameters.append(parameter)
    parameters = [
        added.replace(kind=added.KEYWORD_ONLY) for added in (*parameters, _AS_JSON, _CONTEXT)
    ]

    def answer(values: dict[str, Any]) -> Answer:
        for repeated in values.pop("context").meta["repeated"]:
            message = f"{repeated} is given more than once, and all but the last are left out"
            warnings.warn(InputWarning(message), stacklevel=1)
        for name, (group, members) in groups.items():
            values[name] = group.build({member: values.pop(member) for member in members})
        return function(**values)

    def run(as_json: bool, **values: Any) -> None:
        raise typer.Exit(_respond(lambda: answer(values), as_json))

    run.__name__, run.__doc__ = function.__name__, function.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run


def note(message: object, kind: str = "Note") -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def tell_bindings(names: Sequence[str] | None, bind: Bind) -> None:
    """Say what the symbols of each model were taken for, unless it keeps the data contract."""
    from rdl_bridge.flowshop.milp import catalogue
    from rdl_bridge.flowshop.milp.binding.entry import bind_model, flags_by_model

    for name, flags in flags_by_model(names or (), bind).items():
        if described := bind_model(catalogue.find_any(name), flags).described():
            note(f"{name} is bound as {', '.join(described)}")


def write_all(
    paths: Sequence[str] | None, write: Callable[[str], None], lacking: str | None
) -> tuple[list[str], int]:
    """Write each file that can be written. Return those, and the exit code.

    `lacking` names what the answer does not have, if only JSON can hold it. A solve may have
    taken hours, so a file that fails or is interrupted is a note, and the answer is still printed.
    """
    written, code = [], DISAGREED if lacking else 0
    for number, path in enumerate(paths or ()):
        if lacking and not path.lower().endswith(".json"):
            note(f"there is no {lacking}, so {path} was not written")
            continue
        try:
            with status_line(f"writing {path}"):
                write(path)
            written.append(path)
        except RdlError as error:
            note(error)
            code = error.exit_code
        except (OSError, MemoryError) as error:
            note(f"cannot write {path}: {str(error) or 'the memory ran out'}")
            code = InputError.exit_code
        except KeyboardInterrupt:
            note(f"interrupted, so {', '.join((paths or ())[number:])} was not written")
            return written, INTERRUPTED
    return written, code


def _respond(work: Callable[[], Answer], as_json: bool) -> int:
    """Do a command's work and print its answer or its error. Return the exit code."""
    try:
        return _print_answer(work, as_json)
    except RdlError as error:
        message, code = str(error), error.exit_code
    except KeyboardInterrupt:
        message, code = "interrupted", INTERRUPTED
    except MemoryError:
        message = "the machine ran out of memory; try a smaller instance or --memory-limit"
        code = InputError.exit_code
    except BrokenPipeError:
        raise
    except OSError as error:
        message, code = str(error), InputError.exit_code
    print(f"Error: {printable(message)}", file=sys.stderr)
    if as_json:
        print(json.dumps({"ok": False, "error": message, "exit_code": code}))
    return code


def _print_answer(work: Callable[[], Answer], as_json: bool) -> int:
    told: dict[str, list[str]] = {}

    def tell(message: object, category: type, *_: object) -> None:
        note(message, "Assumption" if category is AssumptionWarning else "Note")
        if category is AssumptionWarning:
            told.setdefault("assumptions", []).append(str(message))
        if issubclass(category, InputWarning):
            told.setdefault("notes", []).append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = tell  # type: ignore[assignment]
        answer = work()
        with interrupts.at_most(0):
            if as_json:
                print(json.dumps({**told, **answer.data()}, allow_nan=False))
            else:
                print(printable(answer.text()))
    return answer.exit_code
