"""Test a formulation on small instances, and shrink a failure to a minimal one."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from rdl_bridge.errors import InputError, ModelError
from rdl_bridge.flowshop.audit import cases, causes, other_problems, shrinking
from rdl_bridge.flowshop.audit.checks import InstanceCheck
from rdl_bridge.flowshop.audit.solver import BlurredError, UndecidedError
from rdl_bridge.flowshop.milp import catalogue, contract
from rdl_bridge.flowshop.milp.binding.binding import Binding
from rdl_bridge.flowshop.milp.binding.by_roles import RoleBinding
from rdl_bridge.flowshop.milp.binding.entry import bind_model, outline_of
from rdl_bridge.flowshop.milp.catalogue import ModelName
from rdl_bridge.flowshop.options import AUDIT_TIME_LIMIT, Bind, Options
from rdl_bridge.flowshop.problem import objectives
from rdl_bridge.flowshop.problem.order_book import Order
from rdl_bridge.flowshop.solving import backends
from rdl_bridge.flowshop.validation.findings import AuditReport, Counterexample
from rdl_bridge.instance import Instance, require_instance

# However short the time limit, a file that does not compile is reported as such.
_FIRST_BUILD_SECONDS = 3.0


def audit(
    model: ModelName,
    *,
    seed: int = 0,
    time_limit: float = AUDIT_TIME_LIMIT,
    instances: Sequence[Instance] | None = None,
    on_step: Callable[[str], object] | None = None,
    bind: Bind = None,
    optima_only: bool = False,
) -> AuditReport:
    """Test a formulation on small instances, and shrink any fault to a counterexample.

    It needs no licence. The witnesses are the job-by-job simulation and the exact search.

    Parameters
    ----------
    model
        The path of a .gms or .mod file, or a canonical name.
    seed
        For the instances and the sequences that are tried.
    time_limit
        Seconds, after which the audit is undecided.
    instances
        Instances to try in place of the seeded ones.
    on_step
        A function that is told each step in words.
    bind
        For a file with names of its own, what they stand for, as in ["times=p(job,machine)"].
    optima_only
        Fix no sequence, for a model with symmetry breaking or dominance rules.

    Returns
    -------
    AuditReport
        Print it for the findings in words.

    Raises
    ------
    ModelError
        If the file does not compile, or its symbols cannot be bound.
    """
    options = Options(seed=seed, time_limit=time_limit)
    binding = bind_model(catalogue.find_any(model), bind)
    for instance in instances or ():
        require_instance(instance)
        if misfit := binding.misfit(instance):
            raise InputError(f"{binding.file.name} {misfit}")
    report = AuditReport(binding.file.name, options.seed, optima_only=optima_only)
    report.never_varied = binding.never_varied() or _own_data(binding)
    if isinstance(binding, RoleBinding):
        report.binding, report.classical = binding.described(), not binding.knows_lots
        report.optima_only |= binding.sequence is None
    # Compiling the search must not count against the model.
    buffers = 0 if binding.feature_roles else None
    backends.search().solve(cases.typical().with_line(buffers=buffers), options)
    if binding.own_features or set(binding.feature_roles) & set(contract.ORDER_ROLES):
        released = replace(cases.typical(), orders=(Order("O1", "T1", 1, release=1),))
        for places in {None, buffers}:
            backends.search().solve(released.with_line(buffers=places), options)
    _Audit(binding, options, report, on_step or (lambda _: None)).run(instances)
    return report


def _own_data(binding: Binding) -> list[str]:
    """List the data of its own that a user's model on the contract has."""
    if not binding.keeps_contract or catalogue.is_canonical(binding.file):
        return []
    with suppress(ModelError):
        outline = outline_of(binding.file)
        return [
            str(symbol)
            for name, symbol in outline.symbols.items()
            if symbol.is_input and symbol.is_used and name not in outline.contract_roles
            if symbol.has_data or symbol.has_default
        ]
    return []


class _Audit:
    """This class carries out one audit, and fills in its report."""

    def __init__(
        self,
        binding: Binding,
        options: Options,
        report: AuditReport,
        announce: Callable[[str], object],
    ) -> None:
        self._binding, self._options = binding, options
        self._report, self._announce = report, announce
        self._deadline = time.monotonic() + options.time_limit
        self._big_m: float | None = None

    def run(self, given: Sequence[Instance] | None) -> None:
        report = self._report
        seeded = cases.for_model(self._binding, self._options.seed, report.optima_only)
        try:
            # What fails to build here is a fault of the file, and no counterexample.
            deadline = max(self._deadline, time.monotonic() + _FIRST_BUILD_SECONDS)
            self.check(seeded[0], deadline).build()
        except UndecidedError as reason:
            report.undecided = str(reason)
            return
        if fault := self.first_fault(given or seeded):
            if self._big_m and not given:
                fault = self._behind_big_m(fault, self._big_m, seeded)
            if not fault.cause:
                fault = replace(fault, detail="\n".join([fault.detail, *self._binding.doubts()]))
            report.counterexample, report.undecided = fault, None

    def _behind_big_m(
        self, of_size: Counterexample, big_m: float, seeded: Sequence[Instance]
    ) -> Counterexample:
        """Look for a fault of logic on times so small that the big-M cannot hide it."""
        small = [cases.within(instance, big_m) for instance in seeded]
        of_logic = self.first_fault([instance for instance in small if instance])
        if of_logic and of_logic.cause != "big_m":
            explanation = of_size.detail.splitlines()[-1]
            return replace(of_logic, detail=f"{of_logic.detail}\nApart from that: {explanation}")
        return replace(
            of_size, detail=f"{of_size.detail}\nBelow that size no fault of logic showed."
        )

    def check(self, instance: Instance, deadline: float | None = None) -> InstanceCheck:
        deadline = deadline or time.monotonic() + self._options.time_limit
        seed, optima_only = self._options.seed, self._report.optima_only
        return InstanceCheck(self._binding, instance, seed, deadline, optima_only)

    def first_fault(self, instances: Sequence[Instance]) -> Counterexample | None:
        report = self._report
        for instance in instances:
            self._announce(f"instance {report.instances + 1}: {instance.name}")
            check = self.check(instance, self._deadline)
            try:
                fault = check.run()
            except UndecidedError as reason:
                # If the solver's tolerances leave one instance undecided, the next may still show a
                # fault. After one that is too large or too slow, we stop.
                is_blurred = isinstance(reason, BlurredError)
                # A big-M that is computed from very large times is bound to blur.
                is_expected = not self._binding.keeps_contract and instance.name == cases.VERY_LARGE
                if not (is_blurred and is_expected):
                    report.undecided = report.undecided or str(reason)
                if is_blurred:
                    continue
                return None
            finally:
                report.sequences += check.sequences
            report.instances += 1
            report.objectives = sorted({*report.objectives, objectives.of(instance).name})
            report.shapes = list(dict.fromkeys([*report.shapes, instance.name or "given"]))
            if fault:
                self._announce("shrinking the counterexample")
                return self.explained(fault)
        return None

    def explained(self, first: Counterexample) -> Counterexample:
        fault, has_orders = self._shrunk(first), not self._report.optima_only
        if fault.objective != objectives.of(fault.instance).name:
            # The causes below are those of the first solve.
            return fault
        with suppress(UndecidedError, ModelError):
            if problem := self._other_problem(first):
                return causes.with_other_problem(fault, problem)
            if fault.kind == "cuts_off":
                fault = self.check(fault.instance).with_rows(fault) if has_orders else fault
                matrices = (
                    self.check(i).build() for i in (fault.instance, causes.doubled(fault.instance))
                )
                longest = (fault.makespan or 0) * fault.instance.scale
                if big_m := causes.fixed_big_m(next(matrices), next(matrices), longest):
                    self._big_m = big_m
                    return causes.with_big_m(fault, big_m)
            if fault.kind in ("cuts_off", "underestimates"):
                offsets = self.check(first.instance).offsets() if has_orders else None
                fault = causes.with_offset(fault, first, offsets)
        return causes.with_overtaking(fault, self._binding)

    def _other_problem(self, fault: Counterexample) -> str | None:
        if fault.kind not in ("cuts_off", "underestimates") or self._binding.feature_roles:
            return None
        seeded = cases.for_model(self._binding, self._options.seed, optima_only=False)
        telling = [instance for instance in seeded if instance.name == cases.OVERTAKING][-1:]
        instances = {fault.instance, seeded[0], *telling}
        return other_problems.recognised(
            {instance: self.check(instance).values() for instance in instances}
        )

    def _shrunk(self, fault: Counterexample) -> Counterexample:
        """Take simpler instances with the same kind of fault, until no single step gives one."""
        deadline = time.monotonic() + self._options.time_limit

        def same_fault(instance: Instance) -> Counterexample | None:
            if self._binding.misfit(instance):
                return None
            with suppress(UndecidedError):
                counterexample = self.check(instance, deadline).run()
                return (
                    counterexample if counterexample and counterexample.kind == fault.kind else None
                )
            return None

        # After a success the steps go on from the same place, since those before it just failed.
        skipped = 0
        while True:
            steps = islice(enumerate(shrinking.smaller(fault.instance)), skipped, None)
            tried = ((place, same_fault(instance)) for place, instance in steps)
            place, simpler = next((pair for pair in tried if pair[1]), (0, None))
            if not (simpler or skipped):
                return fault
            fault, skipped = simpler or fault, place


def assert_correct(
    model: ModelName,
    *,
    seed: int = 0,
    time_limit: float = AUDIT_TIME_LIMIT,
    bind: Bind = None,
    optima_only: bool = False,
) -> None:
    """Audit a formulation from a test suite.

    Parameters
    ----------
    model
        The path of a .gms or .mod file, or a canonical name.
    seed
        For the instances and the sequences that are tried.
    time_limit
        Seconds, after which the audit is undecided.
    bind, optima_only
        As in `audit`.

    Raises
    ------
    AssertionError
        With the report, unless the audit passes.
    ModelError
        If the file does not compile, or its symbols cannot be bound.
    """
    __tracebackhide__ = True
    report = audit(model, seed=seed, time_limit=time_limit, bind=bind, optima_only=optima_only)
    if not report.ok:
        raise AssertionError(str(report))
