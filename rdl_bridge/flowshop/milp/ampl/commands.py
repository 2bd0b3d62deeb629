"""Judge what a command before the first solve does to the model."""

import re
from dataclasses import dataclass

from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.ampl import commands, syntax
from rdl_bridge.modelling.ampl.commands import CHANGES, OTHERS, REPORTS
from rdl_bridge.modelling.ampl.declarations import RANDOM_FUNCTIONS, names_in
from rdl_bridge.modelling.ampl.syntax import COMPOUND, Parsed, Statement


@dataclass(frozen=True, eq=False)
class Step:
    """A step is a command that changes the model or its data. AMPL runs it after the data.

    `targets` are the symbols to which it gives values. One that `is_data` does nothing else, and
    takes its values from no other symbol, so that our data may replace it. `value` is the
    expression of a plain `let` of a scalar. One that `reads_targets` changes data that they have.
    """

    statement: Statement
    word: str
    mentions: frozenset[str]
    targets: frozenset[str] = frozenset()
    is_data: bool = False
    value: Parsed = None
    reads_targets: bool = False


def refusal(statement: Statement, what: str) -> ModelError:
    return statement.error(
        f"{what} is not supported before the first solve, as we cannot tell what it does to the "
        "model. Take it out, or write what it does as declarations and data"
    )


def step_of(statement: Statement, symbols: frozenset[str]) -> Step | None:
    """Return a command's step, or None if it changes no model. Refuse one that we cannot follow."""
    word, mentions = statement.word, frozenset(syntax.words(statement.text))
    if word in REPORTS or word == "check":
        return None
    if word in ("option", "options"):
        return _of_option(statement)
    if word == "let":
        return _of_lets(statement, [statement], symbols)
    if word in CHANGES:
        return Step(statement, word, mentions)
    if word in commands.FILE_WORDS:
        raise refusal(statement, f"`{word}` with a computed file name")
    if word in COMPOUND:
        return _of_compound(statement, symbols)
    if word in ("read", "table"):
        return _of_reading(statement, symbols)
    raise refusal(statement, f"`{word}`")


def _of_option(statement: Statement) -> Step | None:
    if option := commands.option_that_changes_the_problem(statement):
        raise refusal(statement, option)
    if re.fullmatch(r"options?\s+randseed\s+\S+", statement.text):
        return Step(statement, "randseed", frozenset())
    return None


def _of_lets(whole: Statement, lets: list[Statement], symbols: frozenset[str]) -> Step:
    trees = [syntax.parse(let, "let").children for let in lets]
    references = [reference.children for _, reference, _ in trees]
    targets = frozenset(str(name) for name, _, suffix in references if not suffix)
    words = syntax.words(whole.text)
    reads_targets = sum(word in targets for word in words) > len(lets)
    is_random = not RANDOM_FUNCTIONS.isdisjoint(words)
    is_constant = symbols.isdisjoint(names_in(value for _, _, value in trees))
    has_suffix = any(suffix for _, _, suffix in references)
    (indexing, _, value), (_, subscripts, _) = trees[0], references[0]
    is_scalar = whole.word == "let" and not (indexing or subscripts or has_suffix)
    return Step(
        whole,
        "let",
        frozenset(words),
        targets,
        is_data=(is_constant or is_random) and not reads_targets and not has_suffix,
        value=value if is_scalar else None,
        reads_targets=reads_targets,
    )


def _of_compound(statement: Statement, symbols: frozenset[str]) -> Step | None:
    effects = [word for word in (*CHANGES, *OTHERS) if word not in (*symbols, "break", "continue")]
    inner = commands.inner_commands(statement, effects)
    if unknown := next((match[1] for match in inner if match[1] not in CHANGES), None):
        raise refusal(statement, f"`{unknown}` inside `{statement.word}`")
    if not inner:
        return None
    lets = commands.lets_in(statement)
    mentions = frozenset(syntax.words(statement.text))
    if len(lets) == len(inner):
        return _of_lets(statement, lets, symbols)
    targets = _of_lets(statement, lets, symbols).targets if lets else frozenset()
    other = next(match[1] for match in inner if match[1] != "let")
    return Step(statement, other, mentions, targets)


def _of_reading(statement: Statement, symbols: frozenset[str]) -> Step | None:
    """Find what `read` or an input `table` fills. We read no such file, so it must be replaced."""
    if (targets := commands.filled_by(statement, symbols)) is None:
        return None
    if not targets:
        raise refusal(statement, f"`{statement.word}`")
    return Step(statement, statement.word, frozenset(), targets, is_data=True)
