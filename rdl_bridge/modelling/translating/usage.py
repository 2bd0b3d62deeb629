"""Find the versions on which a solve depends, and every place where a symbol is indexed."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.translating.history import Check, Formula, History, Test, Version

# Up to this many assignments in a row become one formula.
_LONGEST_CHAIN = 8


@dataclass
class Usage:
    """A version that is `read` needs a name. Any other can be written out within the next one."""

    versions: set[Version] = field(default_factory=set)
    read: set[Version] = field(default_factory=set)
    lookups: list[nodes.Lookup | nodes.Unknown] = field(default_factory=list)
    targets: list[nodes.Lookup] = field(default_factory=list)

    @classmethod
    def of(cls, history: History, solve: nodes.Solve, checks: Iterable[Check]) -> "Usage":
        usage, trees = cls(), [*nodes.expressions(solve)]
        usage.read.update(history.versions_in(trees).values())
        usage._note(trees)
        usage._note_tests(test for check in checks for test in check.tests)
        variables = {
            unknown.symbol for unknown in usage.lookups if isinstance(unknown, nodes.Unknown)
        }
        waiting = {history.current((symbol, end)) for symbol in variables for end in ("lo", "up")}
        while waiting := (waiting | usage.read) - usage.versions:
            usage.versions |= waiting
            formulas = [pending for pending in waiting if isinstance(pending, Formula)]
            waiting = {pending.previous for pending in formulas}
            for formula in formulas:
                usage.read.update(formula.reads.values())
                usage.targets.append(formula.target)
                usage._note(nodes.expressions(formula.step))
                usage._note_tests(formula.tests)
        usage._cut_long_chains()
        return usage

    def _note(self, trees: Iterable[nodes.Node]) -> None:
        parts = (part for tree in trees for part in nodes.walk(tree))
        self.lookups += (part for part in parts if isinstance(part, nodes.Lookup | nodes.Unknown))

    def _note_tests(self, tests: Iterable[Test]) -> None:
        for test in tests:
            self.read.update(test.reads.values())
            self._note([test.condition])

    def _cut_long_chains(self) -> None:
        lengths: dict[Version, int] = {}
        for version in sorted(self.versions, key=lambda candidate: candidate.number):
            if isinstance(version, Formula) and version not in self.read:
                lengths[version] = lengths.get(version.previous, 0) + 1
                if lengths[version] == _LONGEST_CHAIN:
                    self.read.add(version)
                    del lengths[version]
