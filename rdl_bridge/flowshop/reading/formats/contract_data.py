"""Make a table of P, s and L, where a data file keeps to the data contract's names."""

from collections.abc import Mapping
from fractions import Fraction

from rdl_bridge import limits
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.formats.named_data import Data
from rdl_bridge.flowshop.reading.tables import cells
from rdl_bridge.flowshop.reading.tables.table import Table


def is_contract(data: Data) -> bool:
    return "P" in data.parameters and {"s", "L"} <= set(data.of_dimension(1))


def contract_table(
    data: Data, account: Account, machines: Mapping[str, str], types: Mapping[str, str], scale: int
) -> Table:
    """Make a table of P, s and L. `machines` and `types` give each label's name, in order."""
    times, sizes, counts = (
        {tuple(map(str, at)): v for at, v in data.parameters[n].items()} for n in ("P", "s", "L")
    )
    for name, records, axes in (
        ("P", times, (machines, types)),
        ("s", sizes, (types,)),
        ("L", counts, (types,)),
    ):
        for at in records:
            if len(at) != len(axes) or any(label not in axis for label, axis in zip(at, axes)):
                raise account.error(
                    f"{name}[{','.join(at)}] is outside the {len(machines)} machines and "
                    f"{len(types)} types"
                )
    limits.check("cells in the table", len(machines) * len(types), limits.CELLS)
    data.account_for({"M", "T", "P", "s", "L", "scale"}, account)

    def time(machine: str, kind: str) -> object:
        value = times.get((machine, kind), data.defaults.get("P"))
        try:
            return Fraction(cells.number(value)) / scale
        except cells.CellError:
            return value

    header = ["type", "lots", "lot_size", *machines.values()]
    rows = [
        [
            name,
            counts.get((kind,), data.defaults.get("L")),
            sizes.get((kind,), data.defaults.get("s")),
            *(time(machine, kind) for machine in machines),
        ]
        for kind, name in types.items()
    ]
    account.layout = "P, s and L of the data contract" + (
        f", with times divided by {scale}" if scale > 1 else ""
    )
    known = dict(enumerate([*header[:3], *["machine"] * len(machines)]))
    return Table(header, rows, [f"type {kind}" for kind in types], account, ".", known=known)
