"""Work out what a template must state, so that it reads back as the same instance."""

import warnings
from contextlib import suppress

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.reading import labels
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.declarations import Declarations
from rdl_bridge.flowshop.reading.tables import fields, reshape
from rdl_bridge.flowshop.reading.tables.table import Hints, Table
from rdl_bridge.instance import Instance, as_rows


def roles_to_state(instance: Instance) -> dict[str, str]:
    """Give the roles of the names that our own layout would otherwise leave in doubt.

    A machine may be called Setup, and a type Total.
    """
    if _reads_back(instance, {}):
        return {}
    machines = dict.fromkeys(instance.machines, "machine")
    if _reads_back(instance, machines):
        return machines
    machines |= {
        name: "machine as is"
        for name in instance.machines
        if labels.unknown_in_header(name, "machine", is_declared=True)
    }
    if _reads_back(instance, machines):
        return machines
    return {**dict.fromkeys(instance.types, "type"), **machines}


def _reads_back(instance: Instance, roles: dict[str, str]) -> bool:
    header, *rows = as_rows(instance)
    hints = Hints(columns=roles)
    account = Account("template", declarations=Declarations.given(hints.declared))
    table = Table(header, rows, [""] * len(rows), account)
    with warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore")
        reread = fields.instance_of(*reshape.by_type(table, hints))
        return as_rows(reread) == [header, *rows] and not (
            account.assumptions or account.undeclared
        )
    return False
