"""However pandas lays a table out, it gives the right answer or a refusal."""

import numpy as np
import pandas as pd
import pytest
from support import in_language_of

import rdl_bridge as rdl

MODELS = {
    "m.gms": """Set i, j; Parameter c(i,j), w(j); Variable z; Equation e;
        e.. z =e= sum((i,j), c(i,j)*w(j)); Model m / all /; solve m using lp min z;""",
    "m.mod": """set i; set j; param c {i,j} default 0; param w {j} default 0; var z;
        minimize o: z; e: z = sum {a in i, b in j} c[a,b]*w[b];""",
}
LABELS = [
    (["a", "b"], ["x", "y", "z"]),
    (["a", "b", "c"], ["x", "y"]),
    (["a"], ["x"]),
    ([1, 2], [2020, 2025, 2030]),
    ([2020, 2025, 2030], ["x", "y"]),
    ([2020, 2025], ["x", "y", "z"]),
    ([0, 1, 2], [10, 20]),
    ([0, 1, 2], ["x", "y", "z"]),
    ([0, 1, 2], ["x", "y", "u", "v"]),
    (["a", "b", "c"], [0, 1]),
]


def forms(wide, folder):
    named, series = wide.rename_axis(index="i", columns="j"), wide.stack()
    long = named.stack().reset_index(name="value")
    files = {"wide": wide, "named": named, "series": series, "stacked": named.stack(), "long": long}
    for name, table in files.items():
        table.to_csv(folder / f"{name}.csv")
    return {
        "wide": wide,
        "wide with names": named,
        "wide with names, turned": named.T,
        "wide with a column of labels": named.reset_index(),
        "stacked": series,
        "stacked as a frame": series.to_frame(),
        "stacked and reset": series.reset_index(),
        "stacked with names and reset": named.T.stack().reset_index(),
        "melted": wide.reset_index().melt("index"),
        "values first": long[["value", "i", "j"]],
        "values between": long.rename(columns={"value": "price"})[["i", "price", "j"]],
        "half indexed": long.set_index("i"),
        "filtered": long[::-1],
        "records as mappings": long.to_dict("records"),
        **{f"file of {name}": folder / f"{name}.csv" for name in files},
    }


def case(backend, written, rows, columns):
    name = in_language_of(backend, *MODELS)
    values = 101 + 7 * np.arange(len(rows) * len(columns)).reshape(len(rows), -1)
    weights = pd.Series(2.5 + np.arange(len(columns)), columns)
    model = rdl.Model(written(name, MODELS[name]), {"w": weights})
    return model, pd.DataFrame(values, rows, columns), (values @ weights.to_numpy()).sum()


@pytest.mark.parametrize("has_sets", [False, True])
@pytest.mark.parametrize(("rows", "columns"), LABELS)
@pytest.mark.sampled(every=3)
def test_each_layout_is_read(open_backend, written, tmp_path, rows, columns, has_sets):
    model, wide, expected = case(open_backend, written, rows, columns)
    sets = {"i": rows, "j": columns} if has_sets else {}
    for name, form in forms(wide, tmp_path).items():
        optimum = model.solve({"c": form, **sets}, backend=open_backend).objective
        assert optimum == pytest.approx(expected), name


@pytest.mark.parametrize(("rows", "columns"), LABELS)
def test_a_turned_table_needs_names_or_sets(open_backend, written, rows, columns):
    model, wide, expected = case(open_backend, written, rows, columns)
    with pytest.raises(rdl.InputError, match="seems turned|could be read|do not clearly give"):
        model.solve({"c": wide.T}, backend=open_backend)
    optimum = model.solve({"c": wide.T, "i": rows, "j": columns}, backend=open_backend).objective
    assert optimum == pytest.approx(expected)


def test_row_numbers_are_no_labels_where_other_data_has_others(open_backend, written):
    model, wide, _ = case(open_backend, written, ["a", "b"], ["x", "y", "z"])
    with pytest.raises(rdl.InputError, match=r"w\(j\) needs labels"):
        model.solve({"c": wide, "w": pd.Series([1, 2, 3])}, backend=open_backend)


def test_the_advice_on_a_table_with_two_readings_settles_it(open_backend, written):
    model, wide, _ = case(open_backend, written, ["a", "b", "c"], ["x", "y"])
    with pytest.raises(rdl.InputError, match=r"rename_axis\(columns='j'\)"):
        model.solve({"c": wide, "w": {}}, backend=open_backend)
    result = model.solve({"c": wide.rename_axis(columns="j"), "w": {}}, backend=open_backend)
    assert result["j"].iloc[:, 0].tolist() == ["x", "y"]


@pytest.mark.parametrize("labels", [list(range(80)), [f"L{n}" for n in range(80)]])
def test_a_large_table_is_read_like_a_small_one(open_backend, written, labels):
    model, wide, expected = case(open_backend, written, labels, labels[::-1])
    long = wide.stack().rename_axis(["plant", "market"]).reset_index(name="cost")
    for form in (long, long.sample(frac=1, random_state=1)):
        assert model.solve({"c": form}, backend=open_backend).objective == pytest.approx(expected)
    with pytest.raises(rdl.InputError, match="is given twice"):
        model.solve({"c": pd.concat([long, long[-1:]], ignore_index=True)}, backend=open_backend)


def test_a_tall_table_may_still_be_a_wide_one(open_backend, written):
    model, wide, expected = case(open_backend, written, [f"L{n}" for n in range(6000)], ["x", "y"])
    optimum = model.solve({"c": wide.reset_index()}, backend=open_backend).objective
    assert optimum == pytest.approx(expected)


@pytest.mark.parametrize(
    "form", [np.array, list, lambda rows: tuple(map(tuple, rows)), pd.DataFrame]
)
def test_a_matrix_with_three_columns_is_not_taken_for_records(open_backend, written, form):
    model, _, _ = case(open_backend, written, [0, 1], [0, 1, 2])
    matrix = form([[1, 2, 9], [5, 0, 3]])
    with pytest.raises(rdl.InputError, match="could be"):
        model.solve({"c": matrix}, backend=open_backend)
    records = [(1, 2, 9), (5, 0, 3)]
    assert model.solve({"c": records}, backend=open_backend).objective == 9 * 4.5 + 3 * 2.5


def test_a_wide_file_may_begin_with_row_numbers(open_backend, written, tmp_path):
    model, wide, expected = case(open_backend, written, [1, 2], [1, 2, 3])
    wide.reset_index().to_csv(tmp_path / "c.csv")
    assert model.solve({"c": tmp_path / "c.csv"}, backend=open_backend).objective == expected


@pytest.mark.parametrize("name", ["result.xlsx", "result/"])
def test_labels_of_any_type_are_saved_as_text(open_backend, written, tmp_path, name):
    months = pd.period_range("2027-01", periods=3, freq="M")
    model, wide, expected = case(open_backend, written, list(pd.interval_range(0, 2)), months)
    rdl.write(model.solve({"c": wide}, backend=open_backend), f"{tmp_path}/{name}")
    assert model.solve(f"{tmp_path}/{name}", backend=open_backend).objective == expected
