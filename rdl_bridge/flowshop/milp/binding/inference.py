"""Work out which of a model's own symbols are the jobs, the machines and the times."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from rdl_bridge.errors import InputError, ModelError
from rdl_bridge.flowshop.milp.binding import advice, flags, sequence_trials, trials, type_orders
from rdl_bridge.flowshop.milp.binding.by_roles import RoleBinding
from rdl_bridge.flowshop.milp.binding.candidates import Candidate, Finder
from rdl_bridge.flowshop.milp.binding.flags import BindFlag
from rdl_bridge.flowshop.milp.binding.trials import Score
from rdl_bridge.flowshop.milp.outline import Outline
from rdl_bridge.modelling.files import ModelFile


def infer(
    file: ModelFile, outline: Outline, texts: Sequence[str], further: Collection[str] | None = None
) -> RoleBinding:
    """Return the binding that the `--bind` flags, the declarations and trials show.

    `further` names the parameters that the user gives to a variant. We cannot check a variant's
    optimum, so no trial solves it.
    """
    given, is_variant = flags.resolved(texts, file, outline), further is not None
    candidates = Finder(file, outline, given, further or (), is_variant).candidates()
    if not candidates:
        raise advice.no_times(file, outline, given)
    if candidates[0].missing:
        raise advice.incomplete(candidates[0], is_variant)
    complete = [candidate for candidate in candidates if not candidate.missing]
    if further is not None:
        complete = [
            candidate for candidate in complete if _counts_positions(candidate, given, further)
        ] or complete
    best = _best(complete, is_variant)
    wanted = next((flag for flag in given if flag.role == "sequence"), None)
    if wanted and wanted.name == "none":
        return best
    try:
        built = trials.built(best, trials.instances(best)[0], further or ())
    except ModelError:
        # The solve reports it, unless it is a vendor's, which may take more than we do.
        sequence = sequence_trials.declared(best, wanted)
        return replace(best, sequence=sequence or sequence_trials.sketched(best, further or ()))
    sequence = sequence_trials.best_form(built, best, wanted, solves=not is_variant)
    if wanted and sequence is None:
        raise InputError(f"--bind: the indices of {outline.symbols[wanted.name]} hold no sequence")
    has_order_variable = any(candidate.has_order_variable for candidate in complete)
    if not (sequence or given or is_variant) and _is_another_problem(best, has_order_variable):
        raise advice.another_problem(file, best.times)
    return replace(best, sequence=sequence)


def _counts_positions(
    candidate: Candidate, given: Sequence[BindFlag], further: Collection[str]
) -> bool:
    """Say whether each set with data that was taken for the positions has one job at each member.

    A set of three shifts may have as many members as there are jobs by chance. A variant has no
    known optimum that would reveal the mistake.
    """
    binding, stated = candidate.binding, {flag.name for flag in given}
    axes = [symbol for role in ("types", "jobs", "lots") for symbol in binding.named(role)]
    of_times = {index.axis for index in binding.times.indices}
    doubted = [
        symbol for symbol in axes if symbol.has_data and symbol.name not in {*stated, *of_times}
    ]
    try:
        return all(sequence_trials.holds_positions(binding, symbol, further) for symbol in doubted)
    except ModelError:
        return True


def _has_only_confirmed_guesses(candidate: Candidate, is_variant: bool) -> bool:
    """Say whether each guess is a role in an order, and one that the optimum responds to."""
    roles = [candidate.binding.roles[symbol.name] for symbol in candidate.guessed]
    return not roles or (
        not is_variant
        and set(roles) <= set(type_orders.ROLES)
        and all(trials.responds_to(candidate.binding, role) for role in roles)
    )


def _with_all_order_roles(right: Candidate, candidates: list[Candidate]) -> RoleBinding:
    """Also bind the weights and releases that have defaults, behind which a fault may hide."""
    roles = right.binding.roles.items()
    wider = [
        candidate.binding for candidate in candidates if candidate.binding.roles.items() > roles
    ]
    for binding in sorted(wider, key=lambda role_binding: -len(role_binding.roles)):
        added = {role for _, role in binding.roles.items() - roles}
        is_of_orders = added <= set(type_orders.ROLES) and "due" in right.binding.roles.values()
        if is_of_orders and all(trials.responds_to(binding, role) for role in added):
            return binding
    return right.binding


def _is_another_problem(binding: RoleBinding, has_order_variable: bool) -> bool:
    """Say whether a model with no sequence variable shows no sign of being a flow shop."""
    if Score.RIGHT_OPTIMUM in trials.scores(binding):
        return False
    return not has_order_variable or not (
        binding.order_symbols or trials.is_right_on_one_job(binding)
    )


def _best(candidates: list[Candidate], is_variant: bool) -> RoleBinding:
    """Pick the first candidate whose optima are right, or else the one that stands out."""
    is_in_doubt = len(candidates) > 1 or bool(candidates[0].guessed)
    ranks = []
    for candidate in candidates:
        scores = trials.scores(candidate.binding) if is_in_doubt and not is_variant else []
        if set(scores) == {Score.RIGHT_OPTIMUM}:
            return _with_all_order_roles(candidate, candidates)
        if _has_only_confirmed_guesses(candidate, is_variant):
            rank = (
                candidate.has_order_variable,
                len(candidate.guessed),
                sum(scores),
                candidate.hints,
            )
            ranks.append((rank, candidate.binding))
    if not ranks:
        raise advice.incomplete(candidates[0], is_variant)
    top = max(rank for rank, _ in ranks)
    leaders = [binding for rank, binding in ranks if rank == top]
    if len(rivals := {binding.described()[0] for binding in leaders}) > 1:
        remedy = " or ".join(f'--bind "{rival}"' for rival in sorted(rivals))
        name = leaders[0].file.name
        try:
            trials.built(leaders[0], trials.instances(leaders[0])[0])
        except ModelError as error:
            remedy += f". No trial can tell, because {error}"
        raise ModelError(f"{name}: cannot tell its jobs from its machines; add {remedy}")
    return leaders[0]
