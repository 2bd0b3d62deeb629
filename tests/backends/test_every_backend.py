"""One behavioural suite over every back end.

A `live` case runs the vendor's own product, and skips with the reason where that cannot run.
A `stand-in` case runs our side of the same route.
"""

import io
from functools import cache

import pandas as pd
import pytest
from support import AWKWARD_NAMES, EDGES, MODELS, ROOT, brute_force, edited, order_in, simulate

import rdl_bridge as rdl
from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.solving import backends

VENDOR_ROUTES = {
    "gams-executable": {"backend": "gams", "launcher": "executable"},
    "gams-gamspy": {"backend": "gams", "launcher": "gamspy"},
    "gamspy": {"backend": "gamspy"},
    "ampl": {"backend": "ampl"},
}
OPEN_ROUTES = {
    "gms-open": {"backend": "gms-open"},
    "mod-open": {"backend": "mod-open"},
    "gms-open-cplex": {"backend": "gms-open", "solver": "cplex"},
    "search": {"backend": "search"},
}
ROUTES = {**VENDOR_ROUTES, **OPEN_ROUTES}


@cache
def refusal(name):
    settings = dict(ROUTES[name])
    backend = settings.pop("backend")
    try:
        return (
            None
            if backend == "search"
            else backends.milp(backend).probe(Options(**settings)) and None
        )
    except rdl.BackendUnavailableError as error:
        return str(error).partition(". ")[0]


@pytest.fixture(
    params=[*OPEN_ROUTES, *(f"{n} {kind}" for n in VENDOR_ROUTES for kind in ("live", "stand-in"))]
)
def route(request):
    name, _, kind = request.param.partition(" ")
    if kind == "stand-in":
        request.getfixturevalue("standins")
    elif reason := refusal(name):
        pytest.skip(f"{name}: {reason}")
    return ROUTES[name]


def models_of(route):
    return [None] if route["backend"] == "search" else MODELS


@pytest.mark.sampled(every=4, among="stand-in")
def test_each_model_proves_the_optimum(route, small):
    for model in models_of(route):
        result = rdl.solve(small, model=model, **route)
        assert (result.status, result.stop_reason, result.gap) == ("optimal", "finished", 0)
        assert result.makespan == result.objective == result.lower_bound == brute_force(small)
        assert simulate(small, order_in(result)) == result.makespan
        assert (result.backend, result.model) == (route["backend"], model)
        assert result.message
        assert result.seconds > 0
        assert rdl.Result.from_json(result.to_json()) == result


@pytest.mark.exhaustive
@pytest.mark.parametrize("shape", ["one job on one machine", "all zero times"])
def test_degenerate_instances(route, shape):
    result = rdl.solve(EDGES[shape], **route)
    assert (result.status, result.makespan) == ("optimal", brute_force(EDGES[shape]))


@pytest.mark.sampled(every=3, among="stand-in")
def test_any_names_decimal_times_a_start_and_a_log(route):
    times = {
        name: [0.1 * (1 + (3 * i + r) % 4) for i in range(9)]
        for r, name in enumerate(AWKWARD_NAMES[:3])
    }
    instance = rdl.Instance.from_frame(pd.DataFrame({"type": AWKWARD_NAMES, **times}))
    log = io.StringIO()
    result = rdl.solve(instance, start=AWKWARD_NAMES, log=log, **route)
    assert sorted(result.lots) == sorted(AWKWARD_NAMES)
    assert result.schedule.machine.tolist()[:3] == AWKWARD_NAMES[:3]
    assert result.status == "optimal"
    assert result.makespan == simulate(instance, order_in(result)) / 10
    assert log.getvalue()
    assert "Example Works" not in log.getvalue() + result.to_json()


@pytest.mark.exhaustive
def test_a_users_model_runs_on_the_back_ends_of_its_language(route, small):
    language = backends.LANGUAGES.get(route["backend"])
    model_file = ROOT / "tests/models" / ("big_m.mod" if language == "AMPL" else "positions.gms")
    if route["backend"] in ("search", "gamspy"):
        with pytest.raises(rdl.InputError, match="takes no model|cannot run"):
            rdl.solve(small, model=model_file, **route)
    else:
        result = rdl.solve(small, model=model_file, **route)
        assert (result.makespan, result.model) == (brute_force(small), str(model_file))


@pytest.mark.exhaustive
def test_a_broken_model_is_a_model_error(route, small, tmp_path):
    name = "lot.mod" if backends.LANGUAGES.get(route["backend"]) == "AMPL" else "lot.gms"
    broken = edited(tmp_path, name, "*X", "*unheard")
    runs_files = route["backend"] not in ("search", "gamspy")
    with pytest.raises(
        rdl.ModelError if runs_files else rdl.InputError, match="unheard" if runs_files else None
    ):
        rdl.solve(small, model=broken, **route)
