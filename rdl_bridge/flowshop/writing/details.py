"""Look up the columns of the input that are only carried through to the lists."""

from collections.abc import Iterable

from rdl_bridge.common.wording import some
from rdl_bridge.flowshop.problem.lot_orders import SHORT_LOT
from rdl_bridge.instance import Instance


class Details:
    """`headers` names the columns, of the products and of the orders alike."""

    def __init__(self, instance: Instance) -> None:
        self.headers = list(dict.fromkeys(header for _, _, header, _ in instance.details))
        self._texts: dict[tuple[str, str, str], list[str]] = {}
        for kind, order, header, text in instance.details:
            self._texts.setdefault((kind, order, header), []).append(text)

    def of(self, kind: str, orders: Iterable[str] = ()) -> list[str]:
        """Give, for each header, what is said of a type and of some of its orders."""
        product, names, described = kind.removesuffix(SHORT_LOT), ["", *orders], []
        for header in self.headers:
            texts = (
                text for name in names for text in self._texts.get((product, name, header), ())
            )
            described.append(some(list(dict.fromkeys(texts))))
        return described
