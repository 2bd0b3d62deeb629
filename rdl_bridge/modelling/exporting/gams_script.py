"""Write the statements with which a GAMS script saves its results, or fails if it has none."""

from collections.abc import Iterator, Mapping, Sequence

from rdl_bridge.common.spreadsheets import guarded
from rdl_bridge.modelling.exporting import results
from rdl_bridge.modelling.exporting.results import FILE, Listing
from rdl_bridge.modelling.gams.reader.symbols import SymbolTable
from rdl_bridge.modelling.gams.texts import quoted_label, quoted_text

# These values of modelStat come with a solution.
_SOLVED = (1, 2, 7, 8, 15, 16, 17)


class GamsScript:
    """`figures` names the numbers above the variables. Each is a scalar `rdl_NAME`."""

    def __init__(
        self,
        symbols: SymbolTable,
        model: str,
        listings: Sequence[Listing],
        figures: Sequence[str] = (),
    ) -> None:
        self._model, self._listings, self._figures = model, listings, figures
        self._namings = results.distinct_namings(listings)
        domains = {
            listing.variable: symbols.by_name[listing.variable.lower()].domain
            for listing in listings
        }
        self._sets = {
            name: [symbol.name if symbol else "*" for symbol in domain or ()]
            for name, domain in domains.items()
        }
        self._width = max(map(len, self._sets.values()), default=0)
        pairs = dict.fromkeys(pair for labels in self._sets.values() for pair in enumerate(labels))
        self._aliases = {pair: f"rdl_{n}" for n, pair in enumerate(pairs, 1)}

    @property
    def has_solution(self) -> str:
        return f"sum(rdl_solved$(rdl_solved.val = {self._model}.modelStat), 1)"

    def preparation(self) -> Iterator[str]:
        codes = ", ".join(map(str, _SOLVED))
        yield f"Set rdl_solved 'the values of modelStat that come with a solution' / {codes} /;"
        yield from (f"Scalar rdl_{name};" for name in self._figures)
        yield from (f"Alias ({over}, {alias});" for (_, over), alias in self._aliases.items())
        for number, naming in enumerate(self._namings, 1):
            yield f"Set rdl_name{number} /"
            for label, name in naming.items():
                yield f"   {quoted_label(label)} {quoted_text(guarded(name))}"
            yield "/;"
        yield f"File rdl_file / {FILE} /;"
        yield "* These settings give values with commas between them, at their full width."
        yield "rdl_file.pc = 5; rdl_file.pw = 32767; rdl_file.nd = 8;"
        yield "rdl_file.nw = 0; rdl_file.lw = 0; rdl_file.tw = 0; rdl_file.sw = 0;"

    def status(self) -> Iterator[str]:
        """Begin the file anew, so that it never holds an older answer."""
        yield f"put rdl_file {', '.join(map(repr, results.header(self._width)))} /;"
        yield f"{self._row('status', [], f'{self._model}.tModStat')};"

    def failure(self) -> Iterator[str]:
        yield f"abort$(not {self.has_solution}) 'there is no solution';"

    def values(self, figures: Mapping[str, str]) -> Iterator[str]:
        """`figures` has an expression for each that is known by now."""
        for name, expression in figures.items():
            yield f"rdl_{name} = {expression};"
            yield f"{self._row(name, [], f'rdl_{name}')};"
        yield from map(self._rows_of, self._listings)
        yield "putclose rdl_file;"

    def _row(self, name: str, labels: Sequence[str], value: str) -> str:
        cells = [repr(name), *labels, *["''"] * (self._width - len(labels)), value]
        return f"put {', '.join(cells)} /"

    def _rows_of(self, listing: Listing) -> str:
        name = listing.variable
        indices = [self._aliases[pair] for pair in enumerate(self._sets[name])]
        if not indices:
            return f"{self._row(name, [], f'{name}.l')};"
        level, namings = f"{name}.l({','.join(indices)})", listing.namings or {}
        labels = [
            f"rdl_name{self._namings.index(namings[n]) + 1}.te({index})"
            if n in namings
            else f"{index}.tl"
            for n, index in enumerate(indices)
        ]
        order = ",".join(dict.fromkeys([indices[listing.leading], *indices]))
        test = f"({level} > 0.5)" if listing.is_a_choice else level
        return f"loop(({order})${test},\n   {self._row(name, labels, level)});"
