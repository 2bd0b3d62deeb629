"""Write the commands with which an AMPL script saves its results, or fails if it has none."""

from collections.abc import Iterator, Mapping, Sequence

from rdl_bridge.common.spreadsheets import guarded
from rdl_bridge.modelling.ampl import shapes, syntax
from rdl_bridge.modelling.ampl.declarations import Declaration
from rdl_bridge.modelling.ampl.texts import spelled_label
from rdl_bridge.modelling.backends.ampl.drivers import Driver
from rdl_bridge.modelling.exporting import results
from rdl_bridge.modelling.exporting.results import FILE, Listing

HAS_SOLUTION = "solve_result_num in rdl_solved"
# A level below this is a solver's noise.
_NOISE = 1e-9


class AmplScript:
    """`figures` names the numbers above the variables. Each is a parameter `rdl_NAME`."""

    def __init__(
        self,
        declarations: Mapping[str, Declaration],
        listings: Sequence[Listing],
        figures: Sequence[str] = (),
        has_quotes_in_labels: bool = False,
    ) -> None:
        self._declarations, self._listings, self._figures = declarations, listings, figures
        self._namings, self._has_quotes = results.distinct_namings(listings), has_quotes_in_labels
        self._width = max(map(self._size, listings), default=0)

    def _size(self, listing: Listing) -> int:
        indexing = self._declarations[listing.variable].indexing
        return shapes.dimension(indexing, self._declarations) if indexing else 0

    def preparation(self, driver: Driver) -> Iterator[str]:
        ranges = (f"{code.start}..{code.stop - 1}" for code in driver.codes_with_solution)
        yield "# With these values of solve_result_num, the solver has a solution."
        yield f"set rdl_solved := {' union '.join(ranges)};"
        yield from (f"param rdl_{name};" for name in self._figures)
        for number, naming in enumerate(self._namings, 1):
            yield f"set rdl_labels{number};"
            yield f"param rdl_name{number} {{rdl_labels{number}}} symbolic;"
            yield "data;"
            yield f"param: rdl_labels{number}: rdl_name{number} :="
            for label, name in naming.items():
                cell = " ".join(guarded(name).splitlines()).replace('"', '""')
                yield f"    {spelled_label(label)} {syntax.quoted(cell)}"
            yield from (";", "model;")

    def status(self) -> Iterator[str]:
        """Begin the file anew, so that it never holds an older answer."""
        yield f"printf '{','.join(results.header(self._width))}\\n' > '{FILE}';"
        yield self._row("", "status", [], "%s", "solve_result")

    def failure(self) -> Iterator[str]:
        yield "if solve_result_num not in rdl_solved then {"
        yield "    printf 'There is no solution: %s\\n', solve_message;"
        yield f"    close '{FILE}';"
        yield "    exit 1;"
        yield "};"

    def values(self, figures: Mapping[str, str]) -> Iterator[str]:
        """`figures` has an expression for each that is known by now."""
        for name, expression in figures.items():
            yield f"let rdl_{name} := {expression};"
            yield self._row("", name, [], "%.12g", f"rdl_{name}")
        yield from map(self._rows_of, self._listings)
        yield f"close '{FILE}';"

    def _row(self, indexing: str, name: str, labels: Sequence[str], form: str, value: str) -> str:
        cells = [name, *['"%s"'] * len(labels), *[""] * (self._width - len(labels)), form]
        head = f"printf {indexing}:\n    " if indexing else "printf "
        return f"{head}'{','.join(cells)}\\n', {', '.join([*labels, value])} >> '{FILE}';"

    def _rows_of(self, listing: Listing) -> str:
        declaration, size = self._declarations[listing.variable], self._size(listing)
        over = (
            " ".join(declaration.spelled(declaration.indexing).split("\n"))
            if declaration.indexing
            else ""
        )
        if not size:
            return self._row(over, declaration.name, [], "%.12g", declaration.name)
        dummies = [f"rdl_{n + 1}" for n in range(size)]
        member = f"({','.join(dummies)})" if size > 1 else dummies[0]
        level, items = f"{declaration.name}[{','.join(dummies)}]", f"{member} in {over}"
        if listing.leading:
            first = dummies[listing.leading]
            others = member.replace("rdl_", "rdl_k")
            labels = f"setof {{{others} in {over}}} {first.replace('rdl_', 'rdl_k')}"
            items = f"{first} in {labels},\n        {items}"
        test = f"{level} > 0.5" if listing.is_a_choice else f"abs({level}) > {_NOISE:g}"
        cells = [self._cell(listing, n, dummy) for n, dummy in enumerate(dummies)]
        value = "1" if listing.is_a_choice else level
        return self._row(f"{{{items}: {test}}}", declaration.name, cells, "%.12g", value)

    def _cell(self, listing: Listing, index: int, dummy: str) -> str:
        if (naming := (listing.namings or {}).get(index)) is None:
            return f"gsub({dummy}, '\"', '\"\"')" if self._has_quotes else dummy
        number = self._namings.index(naming) + 1
        return f"(if {dummy} in rdl_labels{number} then rdl_name{number}[{dummy}] else {dummy})"
