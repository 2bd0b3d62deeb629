"""Translate the model of one solve. Nothing here checks the result."""

from typing import NamedTuple

from rdl_bridge.modelling.gams import reader
from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.translating import hoisting, layout, obstacles
from rdl_bridge.modelling.translating.definitions import Definitions
from rdl_bridge.modelling.translating.document import Document
from rdl_bridge.modelling.translating.equations import Equations
from rdl_bridge.modelling.translating.history import History, Version
from rdl_bridge.modelling.translating.usage import Usage


class Translation(NamedTuple):
    """The `remarks` name what is data though GAMS computes it. `names` is by GAMS's names."""

    model: str
    data: str
    remarks: list[str]
    names: dict[str, str]


def translated(history: History, request: reader.SolveRequest, source: str) -> Translation:
    """`history` has run up to the `request`. `source` names the file and the solve."""
    solve = hoisting.hoisted(request.step, history)
    for definition in solve.definitions:
        if obstacle := obstacles.in_expressions(nodes.expressions(definition)):
            raise definition.domain.place.error(
                f"the equation {definition.target.symbol.name} depends on {obstacle}, which is not "
                "translated. Assign that part to a parameter first"
            )
    usage, document = Usage.of(history, solve, history.checks), Document()
    definitions = Definitions(history, usage, document)
    Equations(solve, request.matrix, definitions, document).declare(history.checks)
    _keep_unused_data(definitions, document, solve)
    model, data, remarks = document.texts()
    about = [history.program.title, solve.model.text, f"Translated from {source}."]
    heading = "\n".join(line for text in about for line in layout.commented(text))
    names = {
        symbol.name: definitions.names.of(symbol)
        for symbol in history.program.symbols.by_name.values()
    }
    return Translation(f"{heading}\n\n{model}\nend;\n", f"data;\n\n{data}\nend;\n", remarks, names)


def _keep_unused_data(definitions: Definitions, document: Document, solve: nodes.Solve) -> None:
    """Keep the parameters that only reports or other solves use, so that no data is lost."""
    history, rank = definitions.history, definitions.names.rank
    used = {version.symbol for version in document.needed() if isinstance(version, Version)}
    for symbol in dict.fromkeys(history.program.symbols.by_name.values()):
        is_data = symbol.kind == "parameter" and symbol.data and rank(symbol) < rank(solve.model)
        if is_data and symbol not in used:
            document.require(definitions.refer(history.input((symbol, ""))))
