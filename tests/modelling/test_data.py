"""Data of every form reaches a model in either language, or is refused by name."""

import datetime
from itertools import combinations

import gams.transfer as transfer
import gamspy_base
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from support import ROOT, in_language_of

import rdl_bridge as rdl

KM = pd.read_csv(ROOT / "examples/depots/km.csv", index_col=0).rename_axis(columns="shop")
NEED = pd.read_csv(ROOT / "examples/depots/need.csv", index_col=0)["value"]
LONG = KM.stack().rename("value").reset_index()


def least_cost(km=KM, need=NEED, rate=12, capacity=90):
    """Try each choice of depots."""
    costs = []
    for size in range(1, len(km) + 1):
        for chosen in combinations(km.index, size):
            shipped = linprog(
                km.loc[list(chosen), need.index].to_numpy().ravel() * rate / 100,
                np.r_[np.kron(np.eye(size), np.ones(len(need))), -np.tile(np.eye(len(need)), size)],
                np.r_[[capacity] * size, -need.to_numpy()],
            )
            costs += [shipped.fun + 300 * size] if shipped.success else []
    return min(costs)


BEST = least_cost()


def depots(backend, data=None):
    return rdl.Model(ROOT / "examples" / in_language_of(backend, "depots.gms", "depots.mod"), data)


def objective(backend, data):
    return depots(backend, data).solve(backend=backend).objective


def test_the_example_gives_one_result_on_every_back_end(backend):
    result = depots(backend, {"km": KM, "need": NEED, "rate": 20}).solve(
        {"rate": 15}, backend=backend
    )
    assert (result.status, result.violations) == ("optimal", [])
    assert result.objective == result.bound == pytest.approx(least_cost(rate=15))
    assert list(result["ship"]) == ["depot", "shop", "level", "marginal", "lower", "upper"]
    assert result["ship"].groupby("shop")["level"].sum().to_dict() == pytest.approx(NEED.to_dict())
    assert result["demand"].set_index("shop")["lower"].to_dict() == NEED.to_dict()
    cost = result["cost"].set_index(["depot", "shop"])["value"]
    assert cost["Győr", "Graz"] == pytest.approx(210 * 0.15)
    assert result["depot"].iloc[:, 0].tolist() == list(KM.index)
    assert result.variables["open"].isin([0, 1]).all()


FORMS = {
    "wide": KM,
    "wide and turned": KM.T,
    "wide with a column of labels": KM.reset_index(),
    "long": LONG,
    "long in another order": LONG[["shop", "depot", "value"]],
    "long with an index": LONG.set_index(["depot", "shop"]),
    "long with categories": LONG.astype({"depot": "category", "shop": "category"}),
    "Series": KM.stack(),
    "mapping": KM.stack().to_dict(),
    "nested mapping": KM.to_dict("index"),
    "records": list(LONG.itertuples(index=False, name=None)),
    "iterator": LONG.itertuples(index=False, name=None),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table(open_backend, form):
    km = LONG.itertuples(index=False, name=None) if form == "iterator" else FORMS[form]
    assert objective(open_backend, {"km": km, "need": NEED}) == pytest.approx(BEST)


def test_an_array_follows_the_order_of_its_sets(open_backend):
    data = {"depot": KM.index, "shop": list(KM), "km": KM.to_numpy(), "need": NEED.tolist()}
    assert objective(open_backend, data) == pytest.approx(BEST)


def container():
    made = transfer.Container(system_directory=gamspy_base.directory)
    transfer.Parameter(made, "km", ["depot", "shop"], records=LONG)
    transfer.Parameter(made, "need", ["shop"], records=NEED.reset_index())
    return made


def test_containers_and_files_serve_either_language(open_backend, tmp_path, written):
    container().write(str(tmp_path / "d.gdx"))
    with pd.ExcelWriter(tmp_path / "d.xlsx") as book:
        KM.to_excel(book, sheet_name="km")
        NEED.to_excel(book, sheet_name="need")
    rows = "".join(f"'{depot}' {shop} {km}\n" for depot, shop, km in LONG.to_numpy())
    dat = written("d.dat", f"param km := {rows}; param need := Wien 60 Graz 35 Linz 30 Brno 25;")
    LONG.to_csv(tmp_path / "any name.csv", sep=";", index=False, encoding="utf-16")
    for data in (
        container(),
        tmp_path / "d.gdx",
        tmp_path / "d.xlsx",
        dat,
        ROOT / "examples/depots",
        {"km": tmp_path / "any name.csv", "need": container()["need"]},
        [ROOT / "examples/depots/km.csv", {"need": tmp_path / "d.xlsx"}],
    ):
        assert objective(open_backend, data) == pytest.approx(BEST)


def test_a_missing_entry_means_what_it_means_in_the_language():
    data = {"km": LONG[1:], "need": NEED}
    free = KM.copy()
    free.iloc[0, 0] = 0
    assert objective("gms-open", data) == pytest.approx(least_cost(free))
    with pytest.raises(rdl.ModelError, match=r"no value for km\[Győr,Wien\]"):
        objective("mod-open", data)


def test_a_frame_that_is_changed_later_does_not_change_the_model(open_backend):
    km = KM.astype(float)
    model = depots(open_backend, {"km": km, "need": NEED})
    km.iloc[:, :] = 0
    assert model.solve(backend=open_backend).objective == pytest.approx(BEST)


def test_labels_come_back_as_they_were_given(open_backend):
    days = [datetime.date(2027, 1, n) for n in (7, 5, 6, 4)]
    km = KM.set_axis([2030, 2025, 2040]).set_axis(days, axis=1)
    result = depots(open_backend, {"km": km, "need": NEED.set_axis(days)}).solve(
        backend=open_backend
    )
    assert result["open"]["depot"].tolist() == [2030, 2025, 2040]
    assert result["demand"]["shop"].tolist() == days


@pytest.mark.parametrize(
    ("data", "said"),
    [
        ({"ned": NEED}, "'ned'; did you mean 'need'"),
        ({"ship": KM}, "the variable ship takes no data"),
        (
            {"shop": list(KM), "need": NEED.rename({"Graz": "Gratz"})},
            "'Gratz'; did you mean 'Graz'",
        ),
        ({"need": NEED.rename({"Graz": "Gratz"})}, "'Graz'.*'Gratz'"),
        ({"km": pd.concat([LONG, LONG[:1]])}, r"km\[Győr,Wien\] is given twice"),
        ({"km": KM.replace(210, np.nan)}, r"km\[Győr,Graz\] is nan"),
        ({"need": NEED.astype(object).replace(35, "many")}, r"need\[Graz\] is 'many'"),
        ({"need": NEED.rename({"Graz": None})}, "a label is missing"),
        ({"km": NEED}, "needs 2 labels for each value"),
        ({"rate": NEED}, "needs one number"),
        ({"rate": float("nan")}, "rate is nan"),
        (
            {"km": pd.DataFrame({"plant": ["a", "b"], "x": [1, 2], "y": [3, 4]})},
            "could be read as a long table.* or as a wide",
        ),
    ],
)
def test_a_fault_in_the_data_is_named(open_backend, data, said):
    with pytest.raises(rdl.InputError, match=said):
        objective(open_backend, {"km": KM, "need": NEED} | data)


def test_what_lacks_is_named(open_backend):
    with pytest.raises(rdl.ModelError, match=r"There is no data for need\(shop\)"):
        objective(open_backend, {"km": KM})


OWN = {
    "m.gms": """Set i / a, b, c /; Parameter w(i) / a 1, b 2, c 4 /, twice(i); Scalar k / 1 /, late;
        twice(i) = 2 * w(i); late = 5; Variable z; Equation e;
        e.. z =e= k * sum(i, ord(i) * twice(i)) + late; Model m / all /; solve m using lp min z;""",
    "m.mod": """set i ordered; param w {i}; param twice {j in i} = 2 * w[j];
        param k := 1; param late;
        var z; minimize o: z; e: z = k * sum {j in i} ord(j) * twice[j] + late;
        data; set i := a b c; param w := a 1 b 2 c 4; let late := 5;""",
}


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (None, 2 * (1 + 4 + 12) + 5),
        ({"k": 3}, 6 * (1 + 4 + 12) + 5),
        ({"w": {"a": 0, "b": 0, "c": 1}}, 6 + 5),
        ({"i": ["c", "b", "a"]}, 2 * (4 + 4 + 3) + 5),
        ({"i": ["y", "x"], "w": {"x": 1, "y": 10}}, 2 * (10 + 2) + 5),
    ],
)
@pytest.mark.sampled(every=4, among="stand-in")
def test_own_data_is_replaced_and_what_is_computed_follows(backend, written, data, expected):
    name = in_language_of(backend, *OWN)
    assert rdl.Model(written(name, OWN[name]), data).solve(backend=backend).objective == expected


@pytest.mark.parametrize("name", OWN)
def test_own_data_for_other_members_and_data_that_would_be_overwritten(written, name):
    model = rdl.Model(written(name, OWN[name]))
    with pytest.warns(rdl.InputWarning, match="left out the model's own data for w at b"):
        assert model.statistics({"i": ["a", "c"]})["rows"] == 1
    with pytest.raises(rdl.InputError, match="Give data for w too"):
        model.statistics({"i": ["x"]})
    with pytest.raises(rdl.InputError, match=r"line \d: this statement would overwrite .* late"):
        model.statistics({"late": 1})


@pytest.mark.sampled(every=2, among="stand-in")
def test_a_set_that_is_only_counted_takes_its_data(backend, written):
    texts = {
        "m.gms": "Set i; Variable z; Equation e; e.. z =e= card(i); Model m / all /;"
        "solve m using lp min z;",
        "m.mod": "set i; var z; minimize o: z; e: z = card(i);",
    }
    name = in_language_of(backend, *texts)
    model = rdl.Model(written(name, texts[name]), {"i": ["a", "b", "c"]})
    assert model.solve(backend=backend).objective == 3


def test_labels_that_the_model_names_tell_how_to_read_a_table_over_the_universe(written):
    text = """Set t / a, b /; Parameter d(t,*); Variable z; Equation e;
        e.. z =e= sum(t, d(t,'price')); Model m / all /; solve m using lp min z;"""
    model, frame = rdl.Model(written("m.gms", text)), pd.DataFrame([[3, 1], [4, 2]], ["a", "b"])
    given = {"d": frame.set_axis(["price", "stock"], axis=1)}
    assert model.solve(given, backend="gms-open").objective == 7
    with pytest.raises(rdl.InputError, match="'prices'; did you mean 'price'"):
        model.statistics({"d": frame.set_axis(["prices", "stock"], axis=1).stack()})
