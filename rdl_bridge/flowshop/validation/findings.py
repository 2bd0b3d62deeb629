"""This is what an audit reports."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from rdl_bridge.common.wording import counted, shown
from rdl_bridge.flowshop.problem.stored import as_dict
from rdl_bridge.flowshop.writing.line_facts import line_facts
from rdl_bridge.instance import Instance, as_rows, describe
from rdl_bridge.result import FORMAT_VERSION

Kind = Literal["cuts_off", "underestimates", "admits_invalid", "does_not_build"]
AuditVerdict = Literal["passed", "counterexample", "undecided"]

_HEADLINES: dict[Kind, str] = {
    "cuts_off": "The model cuts off a valid schedule.",
    "underestimates": "The model admits an invalid schedule: its times are too early.",
    "admits_invalid": "The model admits an invalid assignment, which is no lot order.",
    "does_not_build": "The model cannot be generated for a valid instance.",
}

_SEQUENCE_CHECKS = "every sequence tried cost its simulated {}, no invalid assignment was feasible"
_OPTIMUM_CHECK = "the optimum was the exact search's"


@dataclass(frozen=True, repr=False)
class Counterexample:
    """A counterexample shows a fault.

    `model_value` is None where the model is infeasible or unbounded, as `detail` says. It stands
    against the true `makespan` or `tardiness` of the lots, whichever `objective` names.
    """

    kind: Kind
    instance: Instance
    detail: str
    lots: list[str] = field(default_factory=list)
    makespan: float | None = None
    model_value: float | None = None
    rows: list[str] = field(default_factory=list)
    cause: Literal["offset", "overtaking", "big_m", "other_problem"] | None = None
    tardiness: float | None = None
    objective: str = "makespan"

    @property
    def true_value(self) -> float:
        return getattr(self, self.objective) or 0

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "instance": as_dict(self.instance), "description": str(self)}

    def __repr__(self) -> str:
        return f"<Counterexample {_HEADLINES[self.kind]} On {describe(self.instance)}>"

    def __str__(self) -> str:
        table = [list(map(str, row)) for row in as_rows(self.instance)]
        widths = [max(map(len, column)) for column in zip(*table)]
        lines = [_HEADLINES[self.kind], "", f"Instance ({describe(self.instance)}):"]
        lines += ["  " + "  ".join(map(str.rjust, row, widths)) for row in table]
        lines += [*(f"  {fact}" for fact in line_facts(self.instance, in_full=True)), ""]
        if self.lots:
            lines.append(f"Lot order:     {', '.join(self.lots)}")
            lines.append(f"True {self.objective}: {shown(self.true_value)}")
        if self.model_value is not None:
            lines.append(f"Model's value: {shown(self.model_value)}")
        lines.append(self.detail)
        return "\n".join(lines)


@dataclass(repr=False)
class AuditReport:
    """This report says what `audit` found. A pass is evidence, and no proof.

    Attributes
    ----------
    model
        The file that was audited.
    seed
        The seed that was used.
    instances, sequences
        How many instances were judged, and how many fixed sequences on them.
    shapes
        The kinds of instance among them, such as "zero times".
    counterexample
        None, or the smallest fault found, with `kind`, `instance`, `lots`, the true `makespan`
        and `tardiness`, the `objective`, `model_value`, the `rows` to blame, `detail`, and a usual
        `cause` if one showed.
    undecided
        None, or why the model could not be judged.
    binding
        What the model's own symbols were taken for, as `bind` would say it.
    classical
        Whether the model has no lots, and was judged with one job of each type.
    optima_only
        Whether no sequence was fixed, which is weaker evidence.
    objectives
        What the model was held to: "makespan", "tardiness" or both.
    never_varied
        The model's own data that kept its values or defaults, so that a fault may hide behind it.
    """

    model: str
    seed: int
    instances: int = 0
    sequences: int = 0
    shapes: list[str] = field(default_factory=list)
    counterexample: Counterexample | None = None
    undecided: str | None = None
    binding: list[str] = field(default_factory=list)
    classical: bool = False
    optima_only: bool = False
    objectives: list[str] = field(default_factory=list)
    never_varied: Sequence[str] = ()

    @property
    def verdict(self) -> AuditVerdict:
        """The verdict is "passed", "counterexample" or "undecided"."""
        if self.counterexample:
            return "counterexample"
        return "undecided" if self.undecided else "passed"

    @property
    def ok(self) -> bool:
        """Say whether the model passed."""
        return self.verdict == "passed"

    def to_dict(self) -> dict[str, Any]:
        """Give the report in types that JSON has.

        Returns
        -------
        dict
            What `rdl-bridge audit --json` prints.
        """
        names = (
            "ok",
            "verdict",
            "model",
            "seed",
            "instances",
            "sequences",
            "shapes",
            "undecided",
            "binding",
            "classical",
            "optima_only",
            "objectives",
            "never_varied",
        )
        stored = {"format_version": FORMAT_VERSION, **{name: getattr(self, name) for name in names}}
        if self.counterexample:
            stored["counterexample"] = self.counterexample.to_dict()
        return stored

    def __repr__(self) -> str:
        fault = f" {_HEADLINES[self.counterexample.kind]}" if self.counterexample else ""
        return f"<AuditReport {str(self).splitlines()[0]}{fault}>"

    def __str__(self) -> str:
        tried = f"{counted(self.instances, 'instance')} (seed {self.seed})"
        if not self.optima_only:
            tried += f" and {counted(self.sequences, 'fixed sequence')}"
        if self.counterexample:
            head, rest = "counterexample found.", str(self.counterexample)
        elif self.undecided:
            head, rest = f"undecided. {self.undecided}", f"No fault showed in {tried}."
        else:
            of_sequences = _SEQUENCE_CHECKS.format(" or ".join(self.objectives))
            checks = _OPTIMUM_CHECK if self.optima_only else f"{of_sequences}, and {_OPTIMUM_CHECK}"
            head = f"passed. No fault showed in {tried}."
            rest = (
                f"Shapes: {', '.join(self.shapes)}.\nOn each instance, {checks}.\n"
                "This is evidence, not a proof."
            )
        return "\n".join([f"{self.model}: {head}", *self._remarks(), rest])

    def _remarks(self) -> Iterator[str]:
        if self.binding:
            yield f"Bound: {', '.join(self.binding)}."
        if self.never_varied and not self.counterexample:
            yield f"Never varied, and so not tested: {', '.join(self.never_varied)}."
        if self.classical:
            yield "It has no lots, so it was judged as a classical flow shop: one job of each type."
        if self.optima_only:
            why = (
                "no sequence variable was recognised, so "
                if "sequence=none" in self.binding
                else ""
            )
            yield f"The evidence is weaker: {why}only optima were compared."
