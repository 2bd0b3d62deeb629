"""This is the show command."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from rdl_bridge.cli import models
from rdl_bridge.cli.commands import Answer
from rdl_bridge.cli.flags import flag
from rdl_bridge.cli.models import ModelFlags
from rdl_bridge.cli.source import Source, SourceOrModel
from rdl_bridge.common.text_table import text_table
from rdl_bridge.common.wording import shown, shown_cell
from rdl_bridge.errors import InputError

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance

_MOST_ROWS, _MOST_COLUMNS, _MOST_USES = 40, 23, 300


def show(
    source: SourceOrModel,
    given: ModelFlags,
    model: Annotated[
        str | None, flag(help="Show this model, and no flow shop.", metavar="MODEL")
    ] = None,
    rows: Annotated[
        str | None, flag(help="List the rows that this equation generates.", metavar="NAME")
    ] = None,
    out: Annotated[
        str | None,
        flag(
            help="Save what was read (.xlsx, .csv, .json), or the roles: NAME.roles.csv.",
            metavar="PATH",
        ),
    ] = None,
) -> Answer:
    """Show a model's symbols and size, or how a flow shop's file was read, and why."""
    is_for_a_model = model or rows or given != ModelFlags()
    if not is_for_a_model and source.holds_a_flow_shop:
        return _show_instance(source, out)
    path = source.general_model(model)
    if path is None and not is_for_a_model:
        return _show_instance(source, out)
    if path is None or out:
        raise InputError(
            "show takes a flow shop's file, perhaps with --out, or else a model with its data"
        )
    return models.show(path, given, rows)


def _show_instance(source: Source, out: str | None) -> Answer:
    from rdl_bridge.common import atomic
    from rdl_bridge.common.spreadsheets import csv_bytes
    from rdl_bridge.flowshop.problem.stored import as_dict, remarks
    from rdl_bridge.flowshop.reading import roles
    from rdl_bridge.flowshop.reading.template import roles_to_state
    from rdl_bridge.flowshop.writing.files import check_path, write_template
    from rdl_bridge.flowshop.writing.line_facts import line_facts
    from rdl_bridge.instance import as_rows, describe

    instance, account = source.read_with_account()
    if out and out.lower().endswith(roles.SUFFIX):
        atomic.write(check_path(out, source.files), csv_bytes(roles.rows_to_save(account)))
    elif out:
        write_template(instance, check_path(out, source.files), roles_to_state(instance))
    notes = [note for note in instance.notes if note not in instance.assumptions]

    listed, more = account.uses[:_MOST_USES], len(account.uses) - _MOST_USES

    def text() -> str:
        header, *rows = (row[:_MOST_COLUMNS] for row in as_rows(instance)[: _MOST_ROWS + 1])
        table = text_table(header, [[name, *map(shown, figures)] for name, *figures in rows], 400)
        is_cut = len(instance.types) > _MOST_ROWS or len(instance.machines) + 3 > _MOST_COLUMNS
        unit = f" Times are in {instance.unit}." if instance.unit else ""
        parts = (
            f"{describe(instance)}.{unit}\nRead as {account.layout}.",
            "\n".join(f"Assumption: {text}" for text in instance.assumptions),
            table + ("\nThis is the top left of it; --json gives all." if is_cut else ""),
            "".join(f"Line: {fact}\n" for fact in line_facts(instance)).strip(),
            _orders(instance),
            *_changeovers(instance),
            text_table(["in the file", "role", "why"], listed, 120) if listed else "",
            f"{more:,} more parts of the file are in --json." if more > 0 else "",
            "\n".join(f"Note: {note}" for note in notes),
            f"Wrote {out}" if out else "",
        )
        return "\n\n".join(filter(None, parts))

    uses = [use._asdict() for use in account.uses]
    data = {"instance": as_dict(instance), "layout": account.layout, "roles": uses}
    return Answer(text, lambda: {**data, **remarks(instance)})


def _orders(instance: "Instance") -> str:
    from rdl_bridge.flowshop.writing.instance_tables import dated_orders

    header, *rows = dated_orders(instance)
    listed = [list(map(shown_cell, row)) for row in rows[:_MOST_ROWS]]
    more = "\nThese are the first orders; --json and --out give all." * (len(rows) > _MOST_ROWS)
    return text_table(header, listed, 400) + more if rows else ""


def _changeovers(instance: "Instance") -> Iterator[str]:
    """Lay out the changeovers as they were resolved. Machines with equal times share a matrix."""
    from rdl_bridge.instance import machine_labels

    if not (instance.changeovers or instance.forbidden):
        return
    sources = (*instance.types, *instance.idle_types)[:_MOST_ROWS]
    targets, forbidden = instance.types[:_MOST_COLUMNS], set(instance.forbidden)

    def cell(a: int, b: int, machine: int) -> str:
        if (sources[a], targets[b]) in forbidden:
            return "forbidden"
        ticks = instance.changeovers[a][b][machine] if instance.changeovers else 0
        return shown(ticks / instance.scale)

    sharing: dict[tuple[tuple[str, ...], ...], list[str]] = {}
    for machine, name in enumerate(machine_labels(instance)[:_MOST_ROWS]):
        rows = (
            (source, *(cell(a, b, machine) for b in range(len(targets))))
            for a, source in enumerate(sources)
        )
        sharing.setdefault(tuple(rows), []).append(name)
    for matrix, names in sharing.items():
        yield f"Changeovers on {', '.join(names)}:\n" + text_table(
            ["from / to", *targets], matrix, 400
        )

    if len(instance.types) > _MOST_COLUMNS or len(instance.machines) > _MOST_ROWS:
        yield "These are the first types and machines; --json and --out give all."
