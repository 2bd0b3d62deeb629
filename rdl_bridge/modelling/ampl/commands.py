"""Tell AMPL's commands from its declarations, and cut loops and conditions into their parts."""

import re
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, NamedTuple

from rdl_bridge.modelling.ampl import syntax
from rdl_bridge.modelling.ampl.syntax import COMPOUND, Statement

if TYPE_CHECKING:
    from rdl_bridge.modelling.ampl.declarations import Declaration

REPORTS = frozenset(
    {"display", "_display", "csvdisplay", "print", "printf", "show", "xref", "expand"}
    | {"solexpand", "write", "close", "unload"}
)
CHANGES = ("let", "fix", "unfix", "drop", "restore", "objective")
FILE_WORDS = ("model", "data", "include", "commands")
OF_THE_SYSTEM = ("shell", "remove", "load", "reload", "call", "cd")
OTHERS = (
    *("solve", "option", "options", "reset", "end", "quit", "exit", "read", "table", "delete"),
    *("purge", "redeclare", "problem", "environ", "update", "solution", "break", "continue"),
    *FILE_WORDS,
    *OF_THE_SYSTEM,
)
_WORDS = frozenset((*REPORTS, *CHANGES, *OTHERS, *COMPOUND))
# Any other keyword that a colon follows is the name of a constraint.
_MAY_TAKE_A_COLON = ("check", "display", "_display", "csvdisplay", "print", "printf", "read", "for")
_NAMED_ROW = re.compile(r"\w+\s*(\{[^{}]*(\{[^{}]*\}[^{}]*)*\}\s*)?:(?!=)")
_INNER_STATEMENT = r"(?:^|[;{{}}:]|\bthen\b|\belse\b)\s*({})\b(?!\s*[\[(.,)=<>*/+-])"

# These options change what is solved, or where files are found. The others steer only the output
# and the solver, whose settings come from the bridge.
_MODEL_OPTIONS = re.compile(r"\b(relax_integrality(?!\s+0\s*(,|$))|ampl_include|objno)\b\s+\S")
_MODEL_KEYWORDS = re.compile(r"\b(relax|feasrelax|objno|obj:no|multiobj|obj:multi|m(in|ax)imize)\b")


def is_named_row(statement: Statement) -> bool:
    return statement.word not in _MAY_TAKE_A_COLON and bool(_NAMED_ROW.match(statement.text))


def keyword(statement: Statement) -> str:
    """Return a command's keyword, or the empty text for a declaration or data."""
    is_command = statement.word in _WORDS or statement.text == "check"
    return statement.word if is_command and not is_named_row(statement) else ""


def inner_commands(statement: Statement, words: Collection[str]) -> list[re.Match[str]]:
    """Find the commands with these keywords anywhere within a loop or a condition."""
    code = syntax.without_strings(statement.text)
    return list(re.finditer(_INNER_STATEMENT.format("|".join(words)), code))


def holds(statement: Statement, *words: str) -> bool:
    """Say whether a statement is one of these commands, or has one within it."""
    word = keyword(statement)
    return word in words or (word in COMPOUND and bool(inner_commands(statement, words)))


def is_report(statement: Statement) -> bool:
    """Say whether a statement only prints, writes or checks."""
    word = keyword(statement)
    if word in COMPOUND:
        return not inner_commands(statement, (*CHANGES, *OTHERS))
    is_output_table = word == "table" and "OUT" in syntax.words(statement.text)
    return word in REPORTS or statement.word == "check" or is_output_table


def option_that_changes_the_problem(statement: Statement) -> str | None:
    if match := _MODEL_OPTIONS.search(statement.text):
        return f"`option {match[1]}`"
    match = _MODEL_KEYWORDS.search(statement.text) if "_options" in statement.text else None
    return f"the solver option `{match[1]}`" if match else None


def filled_by(statement: Statement, symbols: Collection[str]) -> frozenset[str] | None:
    """Name what `read` or an input `table` fills. With None, the statement fills nothing itself."""
    code = syntax.without_strings(statement.text)
    # AMPL's tables are declared first and read later. The declaration names what they fill.
    if is_report(statement) or re.match(r"read\s+table\b", code):
        return None
    while (outside := re.sub(r"\{[^{}]*\}|\[[^\[\]]*\]", " ", code)) != code:
        code = outside
    listed = code.partition(":")[2] if statement.word == "table" else code.partition("<")[0]
    return frozenset(word for word in syntax.words(listed) if word in symbols)


def removed_by(statement: Statement, declarations: Mapping[str, "Declaration"]) -> list[str]:
    """Name the declarations that `delete` or `purge` takes away."""
    gone = syntax.words(statement.text)[1:]
    if strange := set(gone) - declarations.keys():
        raise statement.needs_ampl(f"`{statement.word} {min(strange)}`")
    for name, declaration in declarations.items():
        if name not in gone and (needed := declaration.mentions.intersection(gone)):
            if statement.word == "delete":
                raise statement.error(f"`delete` cannot take {min(needed)}, which {name} uses")
            gone.append(name)
    return list(dict.fromkeys(gone))


def lets_in(statement: Statement) -> list[Statement]:
    """List the `let` commands of a statement, however deep they lie."""
    if keyword(statement) not in COMPOUND:
        return [statement] if keyword(statement) == "let" else []
    code = syntax.without_strings(statement.text) + ";"
    starts = (match.start(1) for match in inner_commands(statement, ["let"]))
    return [
        _part(statement, start, code.index(";", start))._replace(word="let") for start in starts
    ]


class Test(NamedTuple):
    """A loop goes on for as long as this `condition` has the value `goes_on_if`."""

    condition: Statement
    goes_on_if: bool


class Compound(NamedTuple):
    """This is a loop, an `if` or a block. `head` is the indexing of a `for`, or the condition."""

    body: list[Statement]
    head: Statement | None = None
    otherwise: list[Statement] | None = None
    before: Test | None = None
    after: Test | None = None


def compound(statement: Statement) -> Compound:
    code = syntax.without_strings(statement.text)
    if statement.word == "{":
        return Compound(_body(statement, 0, len(code)))
    if statement.word == "if":
        return _if(statement, code)
    if statement.word == "repeat":
        return _repeat(statement, code)
    if not (opening := re.match(r"for\s*(?=\{)", code)):
        raise statement.needs_ampl("a loop with a name")
    end = _closing(statement, code, opening.end())
    return Compound(_body(statement, end, len(code)), _part(statement, opening.end(), end))


def _part(statement: Statement, start: int, stop: int) -> Statement:
    return statement._replace(text=statement.text[start:stop], line=statement.line_at(start))


def _closing(statement: Statement, code: str, start: int) -> int:
    """Find the end of the braces that open at `start`."""
    depth = 0
    for brace in re.compile("[{}]").finditer(code, start):
        depth += 1 if brace[0] == "{" else -1
        if not depth:
            return brace.end()
    raise statement.error("a brace is never closed")


def _body(statement: Statement, start: int, stop: int) -> list[Statement]:
    text = statement.text[start:stop].rstrip("; \t\n")
    start += len(text) - len(text.lstrip())
    text = text.lstrip()
    inside = text[1:-1] if text.startswith("{") else text
    lines_above = statement.line_at(start) - 1
    return [
        inner._replace(line=inner.line + lines_above)
        for inner in syntax.statements(inside, statement.file)
    ]


def _if(statement: Statement, code: str) -> Compound:
    open_conditions = 0
    for word in re.finditer(r"\b(if|then)\b", code):
        open_conditions += 1 if word[0] == "if" else -1
        if not open_conditions:
            break
    else:
        raise statement.error("`if` has no `then`")
    condition, start = _part(statement, len("if"), word.start()), word.end()
    rest = code[start:].lstrip()
    if rest.startswith("{"):
        stop = _closing(statement, code, start)
    elif re.match(r"(if|for|repeat)\b", rest):
        if re.search(r"[;}]\s*else\b", rest):
            raise statement.needs_ampl("an `else` that may belong to either of two statements")
        stop = len(code)
    else:
        stop = (code + ";").index(";", start)
    other = re.compile(r"[\s;]*else\b").match(code, stop)
    otherwise = _body(statement, other.end(), len(code)) if other else None
    return Compound(_body(statement, start, stop), condition, otherwise)


def _repeat(statement: Statement, code: str) -> Compound:
    def test(start: int, stop: int) -> Test | None:
        if not code[start:stop].strip():
            return None
        if not (word := re.compile(r"\s*(while|until)\b").match(code, start)):
            raise statement.needs_ampl("a loop with a name")
        return Test(_part(statement, word.end(), stop), word[1] == "while")

    # The braces of the block hold statements, unlike those of an indexing.
    start = code.find("{")
    while start >= 0 and ";" not in code[start : (stop := _closing(statement, code, start))]:
        start = code.find("{", stop)
    if start < 0:
        raise statement.error("`repeat` has no statements in braces")
    before, after = test(len("repeat"), start), test(stop, len(code))
    return Compound(_body(statement, start, stop), before=before, after=after)
