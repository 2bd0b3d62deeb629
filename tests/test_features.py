"""Each feature of a line is declared once, and no layer may forget it."""

import inspect
import json
from dataclasses import fields, replace

import pytest
import typer
from hypothesis import given
from support import ROOT, all_lots, is_allowed, lines, python, simulate

import rdl_bridge as rdl
from rdl_bridge.cli import app
from rdl_bridge.flowshop.audit.shrinking import smaller
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.flowshop.milp import catalogue
from rdl_bridge.flowshop.options import Options, RunOptions
from rdl_bridge.flowshop.problem import features, stored
from rdl_bridge.flowshop.search.entry import family_for
from rdl_bridge.flowshop.search.loading import family_named
from rdl_bridge.flowshop.simulation.timetable import value_of
from rdl_bridge.flowshop.writing.line_facts import DESCRIBERS

PLAIN = numbered([[3, 1], [2, 5]], [1, 2], [2, 1])
EXAMPLES = {
    features.CHANGEOVERS: {"changeovers": [[[0, 0], [4, 1]], [[2, 7], [0, 0]]]},
    features.FORBIDDEN: {"forbidden": [("T1", "T1")]},
    features.PREVIOUS_TYPE: {"previous": "T2", "forbidden": [("T2", "T2")]},
    features.BUFFERS: {"buffers": [0]},
    features.FIRST_LOTS: {"first": ["T2"]},
    features.ORDERS: {"orders": [("A", "T1", 2)]},
    features.DUE_TIMES: {"orders": [("A", "T1", 2, 5)]},
    features.RELEASES: {"orders": [("A", "T1", 2, None, 3)]},
    features.CALENDAR: {"calendar": {"begin": "2027-01-04T06:00:00", "unit": "min"}},
    features.DOWN_TIME: {"down": [(1, 2, 6)]},
    features.MADE_BEFORE: {"done": [("T1", "", 2)]},
    features.UNDER_WAY: {
        "first": ["T2"],
        "under_way": {"jobs": [2], "passed": [1, 0], "remainders": [0, 3], "changed_over": [0, 0]},
    },
    features.STOCK: {"stock": [("T1", "", 2)]},
    features.WHOLE_ORDERS: {"orders": [("A", "T1", 2)], "listed": [[("A", "T1", 5), 1, 2]]},
    features.EARLIER_PLAN: {"earlier": {"lots": [("T1", 7)], "next_number": 8}},
}
each_feature = pytest.mark.parametrize("feature", features.ALL, ids=lambda feature: feature.name)


def test_every_field_of_an_instance_has_exactly_one_home():
    homes = [*stored.CORE, *stored.REMARKS, *stored.NOT_STORED]
    homes += [name for feature in features.ALL for name in feature.fields]
    assert sorted(homes) == sorted(field.name for field in fields(rdl.Instance))


def test_what_is_not_stored_makes_no_difference_between_instances():
    compared = {field.name for field in fields(rdl.Instance) if field.compare}
    assert compared.isdisjoint({*stored.REMARKS, *stored.NOT_STORED})


def test_empty_lists_are_no_features():
    assert hash(replace(PLAIN, buffers=[], first=[])) == hash(PLAIN)


@each_feature
def test_a_feature_is_stored_described_and_shrunk(feature):
    instance = replace(PLAIN, **EXAMPLES[feature])
    assert feature in features.of(instance)
    kept = json.loads(json.dumps(stored.as_dict(instance)))
    assert rdl.Instance(**kept) == instance != PLAIN
    assert list(DESCRIBERS[feature](instance, True))
    assert any(feature not in features.of(simpler) for simpler in smaller(instance))


@each_feature
def test_an_engine_supports_each_feature(feature):
    instance = replace(PLAIN, **EXAMPLES[feature])
    assert set(features.to_support(instance)) <= set(family_named(family_for(instance)).features)


@pytest.mark.parametrize("feature", [features.DUE_TIMES, features.RELEASES])
@pytest.mark.parametrize("model", ["ts2", "wilson", "lot", "line"])
def test_a_model_refuses_the_times_of_orders_by_name(feature, model):
    with pytest.raises(rdl.InputError, match=f"{feature.name}.*--model orders"):
        rdl.solve(replace(PLAIN, **EXAMPLES[feature]), backend="mod-open", model=model)


@pytest.mark.parametrize("model", [None, *catalogue.CANONICAL, ROOT / "tests/models/big_m.mod"])
def test_every_model_refuses_down_time_by_name(model):
    with pytest.raises(rdl.InputError, match="down time.*--backend search"):
        rdl.solve(
            replace(PLAIN, down=[(1, 2, 6)], **EXAMPLES[features.DUE_TIMES]),
            backend="mod-open",
            model=model,
        )


@pytest.mark.parametrize(
    "feature", [feature for feature in features.ALL if feature is not features.DOWN_TIME]
)
def test_a_model_supports_each_other_feature(feature):
    of_orders = {features.DUE_TIMES: "orders", features.RELEASES: "orders"}
    simplest = of_orders.get(feature, "line") if feature.needs_support else "ts2"
    assert catalogue.suited(replace(PLAIN, **EXAMPLES[feature]))[0] == simplest


@given(lines())
def test_the_objective_is_the_makespan_and_scales_with_every_feature(instance):
    order = tuple(all_lots(instance))
    changes = {"ticks": [[3 * time for time in row] for row in instance.ticks]}
    for feature in features.of(instance):
        changes |= feature.scaled(instance, 3)
    if is_allowed(instance, order):
        assert value_of(instance, order) == simulate(instance, order)
        assert value_of(replace(instance, **changes), order) == 3 * simulate(instance, order)


def test_building_an_instance_loads_no_reader():
    code = """if True:
        import sys, rdl_bridge as rdl
        rdl.Instance(["A"], ["M", "N"], [2], [1], [[1, 2]], buffers=[0], previous="A")
        print([name for name in sys.modules if name.startswith("rdl_bridge.flowshop.reading")])"""
    assert python(code).stdout == "[]\n"


@pytest.mark.parametrize(("name", "kind"), [("solve", Options), ("run", RunOptions)])
def test_each_option_reaches_its_function_and_its_command(name, kind):
    keywords = inspect.signature(getattr(rdl, name)).parameters
    flags = {flag.name for flag in typer.main.get_command(app).commands[name].params}
    for option in fields(kind):
        assert keywords[option.name].default == option.default
        assert (option.name in flags) == (option.name != "callback")


def test_the_root_of_the_package_stays_small():
    assert len(list((ROOT / "rdl_bridge").glob("*.py"))) <= 10
