"""The orders model on every route, against brute force."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import best_rank, edited, examples, instances, lines, order_books, order_in, rank

import rdl_bridge as rdl
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.modelling.gams import reader
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.solvers import highs

small = instances(lots=4, machines=3, size=2)
# Several orders of lots have the least tardiness, and they differ in makespan.
TIED = replace(
    numbered([[5, 1], [1, 5], [2, 2]], [1, 2, 1], [2, 1, 1]),
    orders=[("A", "T3", 1, 3, 0, 2), ("B", "T1", 1, 40, 4), ("C", "T2", 2)],
    buffers=[1],
)


@settings(max_examples=examples(40))
@given(order_books(small | lines(small)), st.sampled_from(["gms-open", "mod-open"]))
def test_both_open_routes_match_brute_force(instance, backend):
    result, best = rdl.solve(instance, backend=backend, model="orders"), best_rank(instance)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert best is None or rank(instance, order_in(result)) == best


@settings(max_examples=examples(15))
@given(order_books(lines(small)))
def test_its_two_files_give_one_matrix(instance):
    assert rdl.validate(instance, models=["orders"], solve=False).verdict == "matrices match"


def test_validate_compares_both_figures_with_the_search():
    report = rdl.validate(TIED, backends=["gms-open", "mod-open"])
    assert report.verdict == "proven equal"
    assert {(run.tardiness, run.makespan) for run in report.runs} == {best_rank(TIED)}
    assert set(report.to_frame().tardiness.dropna()) == {best_rank(TIED)[0]}
    report.runs[0] = replace(report.runs[0], tardiness_bound=best_rank(TIED)[0] + 1)
    assert "claims a tardiness bound" in report.problems[0]


@pytest.mark.exhaustive
@pytest.mark.parametrize("backend", ["gams", "gamspy", "ampl"])
def test_the_vendor_routes_solve_twice(standins, backend):
    result = rdl.solve(TIED, backend=backend)
    assert (result.model, result.status) == ("orders", "optimal")
    assert (result.tardiness, result.makespan) == best_rank(TIED)


@pytest.mark.parametrize("backend", ["gams", "gamspy"])
@pytest.mark.sampled(every=2)
def test_a_start_gives_every_discrete_variable(standins, tmp_path, backend):
    """GAMS passes all discrete levels to CPLEX, which rejects them unless they fit together."""
    rdl.solve(TIED, backend=backend, start=["T2", "T1", "T3", "T1"], keep_files=tmp_path)
    folders = list(tmp_path.iterdir())
    assert len(folders) == 2
    for folder in folders:
        started = json.loads((folder / "received.json").read_text())["start"]
        assert Counter(name[0] for name in started)["Z"] == 4
        assert {name[0] for name in started} > {"Z"}
        if backend == "gams":
            request = reader.compile_file(folder / "run.gms").first_model()
            matrix, levels = request.matrix, request.levels()
            lower, upper = (
                np.where(matrix.integer, levels, b) for b in (matrix.lower, matrix.upper)
            )
            fixed = replace(matrix, lower=lower, upper=upper)
            assert highs.solve(fixed, SolverOptions()).values is not None


@pytest.mark.parametrize("backend", ["gms-open", "mod-open"])
def test_a_tardiness_beyond_the_solvers_precision_still_gets_its_second_solve(backend):
    pytest.importorskip("cplex")
    late = replace(
        numbered([[7, 1], [1, 7], [6, 2], [2, 6], [9, 9]]), orders=[("A", "T5", 1, 0, 0, 90_001)]
    )
    result = rdl.solve(late, backend=backend, solver="cplex")
    assert (result.tardiness, result.makespan) == best_rank(late)
    assert result.tardiness_bound <= result.tardiness
    assert result.lower_bound > 0


@pytest.mark.exhaustive
def test_an_audit_finds_a_model_that_forgets_the_releases(tmp_path):
    path = edited(tmp_path, "orders.mod", "lotRelease[k]*Y[k,j]", "0*lotRelease[k]*Y[k,j]")
    late = replace(TIED, orders=[("A", "T3", 1, 3, 6, 2)])
    assert rdl.audit("orders", instances=[TIED, late]).verdict == "passed"
    fault = rdl.audit(path, instances=[late]).counterexample
    assert (fault.kind, len(fault.instance.orders)) == ("underestimates", 1)
