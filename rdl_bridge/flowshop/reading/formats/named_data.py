"""Hold named numbers, lists and matrices, as a .dat, GDX or JSON file has them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.ledger import Page
from rdl_bridge.flowshop.reading.tables import durations
from rdl_bridge.flowshop.reading.tables.evidence import is_running

Label = str | int
"""An int is a position in a list that has no labels, counted from 1."""


@dataclass
class Data:
    """This holds a file's symbols.

    `lists` hold labels, and `parameters` values by labels. A scalar's labels are ().
    `axes` has the labels of a parameter's indices, where the file states them. `others` names
    what the file holds besides, in a form that fits none of these.
    """

    lists: dict[str, list[str]] = field(default_factory=dict)
    parameters: dict[str, dict[tuple[Label, ...], object]] = field(default_factory=dict)
    defaults: dict[str, object] = field(default_factory=dict)
    axes: dict[str, list[list[str]]] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)

    def account_for(self, used: Iterable[str], account: Account) -> None:
        """Enter every symbol in the ledger, and settle those that are `used` or cannot matter."""
        names = dict.fromkeys([*self.lists, *self.parameters, *self.defaults])
        page = account.enter(Page.of_symbols([*map(repr, names), *self.others]))
        settled = set(used)
        for name in (name for name in names if name not in settled):
            if why := self._why_it_cannot_matter(name):
                account.leave_out(repr(name), why, is_noted=False, name=name)
                settled.add(name)
        page.settle_symbols(map(repr, settled))

    def _why_it_cannot_matter(self, name: str) -> str:
        value = self.parameters.get(name, {}).get(())
        if isinstance(value, str) and not durations.is_figure(value):
            return "it is a name or a remark"
        return "it only counts up" if is_running(self.lists.get(name, ())) else ""

    def has_value_for_each(self, name: str, labels: Sequence[Label]) -> bool:
        given = {at for (at,) in self.parameters[name]}
        return given == set(labels) or (name in self.defaults and given <= set(labels))

    def of_dimension(self, dimension: int) -> list[str]:
        return [n for n, p in self.parameters.items() if p and len(next(iter(p))) == dimension]

    def add_nested(self, name: str, value: object) -> None:
        """Add a number, a list of names or of numbers, or a list of lists."""
        if (
            isinstance(value, list)
            and value
            and not any(map(durations.is_figure, value))
            and all(isinstance(v, str) for v in value)
        ):
            self.lists[name] = value
            return
        records: dict[tuple[Label, ...], object] = {(): value}
        while any(isinstance(inner, list) for inner in records.values()):
            records = {
                (*at, n): item
                for at, inner in records.items()
                for n, item in enumerate(inner if isinstance(inner, list) else [inner], 1)
            }
        self.parameters[name] = records
