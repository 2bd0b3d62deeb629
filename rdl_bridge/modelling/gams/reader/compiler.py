"""Check each statement in turn, and collect the steps to execute."""

import math
import re
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from rdl_bridge.errors import ModelError, OutOfTimeError
from rdl_bridge.modelling.gams.reader import nodes, option_statement, solve_statement, splitter
from rdl_bridge.modelling.gams.reader.blocks import Blocks
from rdl_bridge.modelling.gams.reader.declarations import Declarations
from rdl_bridge.modelling.gams.reader.expressions import Expressions, model_attribute
from rdl_bridge.modelling.gams.reader.files import Files
from rdl_bridge.modelling.gams.reader.functions import UNSUPPORTED
from rdl_bridge.modelling.gams.reader.given import Given
from rdl_bridge.modelling.gams.reader.indexing import Scope, arguments
from rdl_bridge.modelling.gams.reader.outside import Outside
from rdl_bridge.modelling.gams.reader.parser import Parsed, parse
from rdl_bridge.modelling.gams.reader.place import Place, Statement, UnsupportedError
from rdl_bridge.modelling.gams.reader.program import Program
from rdl_bridge.modelling.gams.reader.source import Source
from rdl_bridge.modelling.gams.reader.symbols import ATTRIBUTES, RESERVED, Symbol, SymbolTable

_HEAD = re.compile(
    rf"\s*(?:({splitter.VARIABLE_TYPES})\s+(?=variables?\b)|(singleton)\s+(?=sets?\b))?([a-z]\w*|)",
    re.IGNORECASE,
)
_DECLARATIONS = ("set", "scalar", "parameter", "variable", "equation", "model", "acronym", "file")
# These statements only write reports, which we skip.
_REPORTING = ("put", "putclose", "putpage", "putclear", "puthd", "puttl", "putheader", "puttitle")
_OF_OTHER_PROGRAMS = ("execute", "put_util", "embeddedcode")
# These begin statements, although they may also be names.
_CONTROL_WORDS = ("repeat", "break", "continue")
_MAX_NESTING = 20
_COMMAND = re.compile(r"""(?:\.\w+)?\s*(\$.*?|)\s*('[^']*'|"[^"]*")""", re.DOTALL)
_MESSAGE = re.compile(r"""^[^/]*['"](log|msg|msglog|title|winmsg|ren)['"]\s*/""", re.IGNORECASE)
_SOLVE = re.compile(r"\bsolve\b", re.IGNORECASE)
# Of GAMS's library of includes, these only sort, draw or export.
_WITH_NO_SOLVE = re.compile(
    r"\$\s*(libinclude\s+['\"]?(xl|ss|gnupl|gpxyz|plot|rank|gams2)|(gdx)?load|\w*embeddedcode)|\w*embeddedcode",
    re.IGNORECASE,
)


def compile_file(
    path: Path, files: Files | None = None, given: Given | None = None, deadline: float = math.inf
) -> Program:
    compiler = Compiler(files or Files(path.parent), given, deadline)
    return compiler.program(lambda source: source.read_all(path))


def compile_lines(
    lines: Iterable[tuple[str, Place]], files: Files, given: Given, deadline: float = math.inf
) -> Program:
    return Compiler(files, given, deadline).program(lambda source: source.read_lines(lines))


class Compiler:
    """A compiler stops with an error at its `deadline`, which is on the monotonic clock.

    For a model that `lacks_data`, it takes symbols with no values and files that are not there.
    """

    def __init__(
        self,
        files: Files,
        given: Given | None = None,
        deadline: float = math.inf,
        lacks_data: bool = False,
    ) -> None:
        self._lenient = {"implicitassign", "unchecked"} if lacks_data else set[str]()
        self.symbols, self._switches = SymbolTable(), set(self._lenient)
        self._files, self._given, self._deadline = files, given or Given(), deadline
        self._outside = Outside(files, self.symbols, self._given, deadline)
        for label in self._given.label_order:
            self.symbols.universe.add(label)
        self._declarations = Declarations(self.symbols, self._switches, self._given)
        self._blocks = Blocks(self.symbols, self._expressions, self._body)
        self._definitions: dict[Symbol, nodes.Definition] = {}
        # The steps of the whole program, and of each block that is open.
        self._steps: list[list[nodes.Step]] = [[]]
        self._scope: Scope = {}
        self._place = Place(files.folder.name, 1)
        self._has_solve, self._title = False, ""
        self._late_fault: ModelError | None = None

    def program(self, feed: Callable[[Source], None]) -> Program:
        """Compile every statement.

        A fault after the first solve is raised only when execution reaches it.
        """
        try:
            feed(Source(self, self._files))
        except RecursionError:
            self._fail(self._place.unsupported("text that is nested this deeply"))
        except ModelError as error:
            self._fail(error)
        return Program(self.symbols, self._steps[0], self._title)

    def _fail(self, error: ModelError, may_solve: bool = True) -> None:
        if not self._has_solve:
            raise error from None
        self._late_fault = self._late_fault or error
        self._steps[-1].append(nodes.Fail(self._late_fault, may_solve))

    def switch(self, name: str, is_on: bool, place: Place) -> None:
        name, is_on = ("unordered", not is_on) if name == "order" else (name, is_on)
        self._switches -= {name, "multi", "multir"} if name.startswith("multi") else {name}
        self._switches |= self._lenient | ({name} if is_on else set())

    def title(self, text: str, place: Place) -> None:
        self._title = self._title or text

    def foreign(self, text: Statement, what: str) -> None:
        """Take a dollar control option or a block that is no part of the language that we read."""
        if not self._outside.takes(text):
            may_solve = not _WITH_NO_SOLVE.match(text.text) or bool(_SOLVE.search(text.text))
            self._fail(text.places[0].unsupported(what), may_solve)

    def is_made_by_a_command(self, file: str) -> bool:
        return self._outside.is_unmade(file)

    def load(self, file: str, name: str, stored: str, check_domain: bool, place: Place) -> None:
        if (symbol := self.symbols.need(name, place)) in self._given:
            return
        if self._lenient and not self._files.find(file, ".gdx", place):
            return
        self._outside.check_fresh(file, place)
        if (in_file := self._files.gdx(file, place).symbols.get(stored.lower())) is None:
            raise place.error(f"{stored} is not in {file}", 492)
        if symbol.kind not in ("set", "parameter"):
            raise place.unsupported(f"loading the {symbol.kind} {name}")
        self._declarations.load(symbol, in_file.table, place, check_domain)

    def statement(self, statement: Statement) -> None:
        try:
            self._statement(statement)
        except ModelError as error:
            self._fail(error, may_solve=bool(_SOLVE.search(statement.text)))

    def _statement(self, statement: Statement) -> None:
        head = _HEAD.match(statement.text)
        assert head is not None, "the pattern matches the empty text"
        word, body = head[3].lower(), statement.part(head.end()).trimmed()
        keyword, place = word.removesuffix("s"), statement.places[0]
        self._place = place
        if time.monotonic() > self._deadline:
            raise OutOfTimeError(f"the time ran out while reading {place}")
        if self.symbols.find(word) or (word == "file" and body.text.startswith(".")):
            self._formula(statement, place)
        elif keyword in (*_DECLARATIONS, "table") or word == "alias":
            self._declaration(word, (head[1] or head[2] or "").lower(), body, place)
        elif keyword == "option":
            self._steps[-1] += option_statement.steps(body, self.symbols)
        elif word in RESERVED or word.startswith(_OF_OTHER_PROGRAMS) or word in _CONTROL_WORDS:
            self._command(word, body, place)
        elif word not in _REPORTING:
            self._formula(statement, place)

    def _command(self, word: str, body: Statement, place: Place) -> None:
        """Compile a statement that begins with a keyword, and declares nothing."""
        steps = self._steps[-1]
        if word == "solve":
            steps.append(self._solve(body, place))
            self._has_solve = True
        elif word in ("display", "abort"):
            self._display(body, place, aborts=word == "abort")
        elif re.fullmatch(splitter.BLOCKS, word):
            steps.append(self._blocks.compile(word, body, self._scope, place))
        elif word in ("break", "continue"):
            steps.append(self._jump(word, body, place))
        elif word.startswith("execute_unload"):
            self._unload(body, place)
        elif word in ("execute_load", "execute_loaddc", "execute_loadpoint"):
            steps.append(self._load(body, place, is_point=word.endswith("point")))
        elif word == "execute" and (command := _COMMAND.fullmatch(body.text)):
            conditions = parse(body.part(command.start(1), command.end(1)), "display").children[0]
            steps.append(self._outside.command(command[2], self._only_if(conditions, body, place)))
        elif word not in _REPORTING and not (
            word.startswith("put_util") and _MESSAGE.search(body.text)
        ):
            raise place.unsupported(f"the {word} statement")

    def _solve(self, body: Statement, place: Place) -> nodes.Step:
        try:
            return solve_statement.compiled(body, place, self.symbols, self._definitions)
        except UnsupportedError as error:
            for symbol in self.symbols.by_name.values():
                symbol.assigned |= symbol.kind in ("variable", "equation")
            return nodes.Fail(error, is_solve=True)

    def _declaration(self, word: str, subtype: str, body: Statement, place: Place) -> None:
        if len(self._steps) > 1:
            raise place.error("a declaration cannot stand inside a loop or an if", 349)
        if word == "alias":
            self._declarations.alias(body)
        elif word.startswith("table"):
            self._declarations.table(body)
        elif re.match(r"table\s", body.text, re.IGNORECASE):
            raise place.unsupported(f"a {word} table")
        else:
            self._declarations.declare(
                word.removesuffix("s"), body, subtype.replace("nonnegative", "positive")
            )

    def _body(self, text: Statement, scope: Scope) -> tuple[nodes.Step, ...]:
        if len(self._steps) > _MAX_NESTING:
            raise text.places[0].unsupported(f"nesting more than {_MAX_NESTING} loops and ifs")
        outer, self._scope = self._scope, scope
        self._steps.append([])
        try:
            splitter.split(text, self.statement)
        except ModelError as error:
            self._fail(error)
        finally:
            self._scope, steps = outer, self._steps.pop()
        return tuple(steps)

    def _expressions(self, statement: Statement, in_equation: bool = False) -> Expressions:
        return Expressions(self.symbols, statement, self._switches, in_equation)

    def _formula(self, statement: Statement, place: Place) -> None:
        name = re.match(r"\s*(\w*)", statement.text)[1].lower()  # type: ignore[index]
        symbol = self.symbols.find(name)
        if (symbol and symbol.kind == "file") or (not symbol and name == "file"):
            return
        if not symbol and name in UNSUPPORTED - {"execseed"}:
            raise place.unsupported(f"assigning {name}")
        tree = parse(statement, "formula")
        if tree.data == "definition":
            self._definition(tree, statement, place)
        elif not symbol and name == "execseed":
            self._steps[-1].append(
                nodes.Seed(self._expressions(statement).any(tree.children[-1], self._scope))
            )
        else:
            self._assignment(tree, statement, place)

    def _assignment(self, tree: Parsed, statement: Statement, place: Place) -> None:
        left, conditions, operator, right = tree.children
        name, suffix = left.children[0], (left.children[1] or "").lower()
        symbol, expressions = self.symbols.need(name, place), self._expressions(statement)
        domain, scope = expressions.domain(
            arguments(left), conditions, self._scope, place, repeats=True
        )
        target: nodes.Lookup | nodes.ModelAttribute
        indices = expressions.indexing.indices(symbol, arguments(left), scope, place)
        value = expressions.any(right, scope)
        if symbol.kind == "model":
            target = model_attribute(symbol, suffix, place)
        else:
            _check_target(symbol, name, suffix, place)
            target = nodes.Lookup(symbol, indices, suffix)
        symbol.assigned = True
        self._steps[-1].append(
            nodes.Assignment(target, domain, value, skips_zeros=operator == "$=")
        )

    def _definition(self, tree: Parsed, statement: Statement, place: Place) -> None:
        """Compile an equation's definition.

        An error that matters only if the equation is solved is kept as its `refusal`.
        """
        head, conditions, left, relation, right = tree.children
        equation = self.symbols.need(head.children[0], place, "equation")
        if equation in self._definitions or equation.refusal:
            raise place.error(f"the equation {equation.name} is already defined", 150)
        if head.children[1] is not None:
            raise place.error("an equation's definition takes no suffix", 142)
        expressions = self._expressions(statement, in_equation=True)
        try:
            domain, scope = expressions.domain(arguments(head), conditions, {}, place, repeats=True)
            indices = expressions.indexing.indices(equation, arguments(head), scope, place)
            sides = (
                expressions.any(left, scope),
                nodes.Apply("negate", (expressions.any(right, scope),), place),
            )
        except UnsupportedError as error:
            equation.refusal = error
            return
        equation.refusal = expressions.not_linear
        if relation.lower() not in ("=e=", "=l=", "=g=", "=n="):
            equation.refusal = statement.at(relation.line).unsupported(f"the relation {relation}")
        target, body = nodes.Lookup(equation, indices), nodes.Apply("+", sides, place)
        used = tuple(expressions.indexing.data_used)
        self._definitions[equation] = nodes.Definition(target, domain, body, relation.lower(), used)

    def _only_if(self, conditions: Parsed, body: Statement, place: Place) -> nodes.Domain:
        return self._expressions(body).domain([], conditions, self._scope, place)[0]

    def _jump(self, word: str, body: Statement, place: Place) -> nodes.Step:
        conditions, *rest = parse(body, "display").children
        if rest or len(self._steps) == 1:
            raise place.unsupported(f"this form of {word}")
        return nodes.Jump(word, self._only_if(conditions, body, place))

    def _unload(self, body: Statement, place: Place) -> None:
        _, file, *names = parse(body, "unload").children
        unloaded = tuple(self.symbols.need(name, place) for name in names[::2])
        self._outside.note_unload(file or "")
        self._steps[-1].append(nodes.Unload(file[1:-1] if file else "", unloaded))

    def _load(self, body: Statement, place: Place, is_point: bool) -> nodes.Step:
        conditions, file, *names = parse(body, "unload").children
        if not file or any(getattr(conditions, "children", [conditions])):
            raise place.unsupported("loading under a condition, or with no file's name,")
        return self._outside.load(file[1:-1], names, is_point, self._has_solve, place)

    def _display(self, body: Statement, place: Place, aborts: bool) -> None:
        is_error = not body.text.lower().startswith(".noerror")
        body = body if is_error else body.part(len(".noError"))
        conditions, *items = parse(body, "display").children
        domain = self._only_if(conditions, body, place)
        for name, suffix in (item.children for item in items if not isinstance(item, str)):
            if self.symbols.find(name) or name.lower() not in UNSUPPORTED:
                self._check_shown(self.symbols.need(name, body.at(name.line)), name, suffix, place)
        if aborts:
            texts = [item[1:-1] for item in items if isinstance(item, str)]
            self._steps[-1].append(nodes.Abort(domain, " ".join(texts), is_error))
        elif any(map(nodes.draws_in, domain.conditions)):
            self._steps[-1].append(nodes.Display(domain))

    def _check_shown(self, symbol: Symbol, name: str, suffix: str | None, place: Place) -> None:
        if symbol.kind in ("variable", "equation", "model") and suffix is None:
            raise place.error(f"display {name} needs a suffix such as .l", 143)
        if symbol.kind == "parameter" and suffix is not None:
            raise place.error(f"the parameter {name} takes no suffix here", 142)
        is_needed = symbol.kind != "model" and "implicitassign" not in self._switches
        if is_needed and not symbol.has_values and (suffix or "l").lower() in ("l", "m"):
            raise place.error(f"{name} is declared but has no values yet", 141)


def _check_target(symbol: Symbol, name: str, suffix: str, place: Place) -> None:
    if symbol.kind == "equation" and not suffix:
        raise place.error(f"the equation {name} is defined with '..', not assigned", 80)
    if symbol.kind in ("variable", "equation"):
        if not suffix:
            raise place.error(f"assign {name}.lo, .up, .fx or .l, not the variable itself", 143)
        if suffix not in (*ATTRIBUTES, "fx"):
            raise place.unsupported(f"assigning {name}.{suffix}")
    elif suffix:
        raise place.error(f"the {symbol.kind} {name} has no attribute .{suffix} to assign", 142)
    if symbol.kind == "set":
        if not symbol.domain:
            raise place.error(f"the set {name} needs indices on the left", 93)
        if symbol.used_as_domain:
            raise place.error(f"the set {name} is a domain, so it cannot be assigned", 188)
        if symbol.used_in_order:
            raise place.error(
                f"the set {name} is used in ord or a lag, so it must stay static", 199
            )
