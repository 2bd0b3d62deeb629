"""Awkward labels stay data, through both languages and every format of a file."""

import json
import warnings

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import examples, in_language_of

import rdl_bridge as rdl

MODELS = {
    "m.gms": """Set i, j; Parameter w(i,j); Variable x(i,j), z; Equation least(i,j), total;
        least(i,j)$w(i,j).. x(i,j) =g= w(i,j); total.. z =e= sum((i,j)$w(i,j), x(i,j));
        Model m / all /; solve m using lp minimizing z;""",
    "m.mod": """set i; set j; param w {i, j}; var x {i, j}; minimize z: sum {a in i, b in j} x[a,b];
        s.t. least {a in i, b in j}: x[a,b] >= w[a,b];""",
}
AWKWARD = [
    *(
        "007",
        "7",
        "7.0",
        "1e3",
        "-1",
        "2025",
        "Paris, TX",
        "O'Hare",
        'say "no"',
        "a.b",
        "a*c",
        "x[1]",
    ),
    *(
        "=1+1",
        "@sum",
        "'=x",
        "NA",
        "nan",
        "inf",
        "eps",
        "true",
        "Győr",
        "東京",
        " lead",
        "a;b",
        "a b",
    ),
    *("'; solve; '", "/; display z; /", "$include x", "%gams.wdir%", "# no", "end;", "<b>", ":="),
]
LABELS = st.lists(
    st.sampled_from(AWKWARD)
    | st.text("ab0 ,.;'/*()[]$#=-+é\\", min_size=1, max_size=6).filter(
        lambda label: label == label.rstrip()
    ),
    min_size=1,
    max_size=4,
    unique_by=str.lower,
)


def weights(rows, columns):
    index = pd.MultiIndex.from_product([rows, columns])
    return pd.Series([n + 1.5 for n in range(len(index))], index)


def as_text(frame, column):
    return {(str(i), str(j)): value for i, j, value in zip(frame["i"], frame["j"], frame[column])}


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=examples(6))
@given(rows=LABELS, columns=LABELS)
def test_labels_survive_each_format_and_the_other_language(
    written, tmp_path_factory, name, rows, columns
):
    w, folder = weights(rows, columns), tmp_path_factory.mktemp("saved")
    models = {name: rdl.Model(written(name, text)) for name, text in MODELS.items()}
    backends = {"m.gms": "gms-open", "m.mod": "mod-open"}
    result = models[name].solve({"w": w}, backend=backends[name])
    assert result.variables["x"].to_dict() == w.to_dict()
    quoted = {label: "'" + label.replace("'", "''") + "'" for label in (*rows, *columns)}
    entries = "\n".join(f"{quoted[i]} {quoted[j]} {value}" for (i, j), value in w.items())
    (folder / "r.dat").write_text(f"param w := {entries};", encoding="utf-8")
    for target in ("r.xlsx", "r.gdx", "r.json", "r/"):
        rdl.write(result, f"{folder}/{target}")
    stored = json.loads((folder / "r.json").read_text())["records"]["w"]
    for source in (
        *(folder / name for name in ("r.xlsx", "r.gdx", "r.dat", "r")),
        {"w": pd.DataFrame(stored)},
    ):
        for other, model in models.items():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", rdl.InputWarning)
                again = model.solve(source, backend=backends[other])
            assert as_text(again["x"], "level") == w.to_dict(), source


def test_every_awkward_label_reaches_every_back_end(backend, written):
    name, w = in_language_of(backend, *MODELS), weights(AWKWARD, ["7", "007"])
    result = rdl.Model(written(name, MODELS[name]), {"w": w}).solve(backend=backend)
    assert (result.status, result.violations) == ("optimal", [])
    assert as_text(result["x"], "level") == as_text(result["least"], "lower") == w.to_dict()


def test_labels_that_gams_takes_for_one_are_refused(written):
    with pytest.raises(
        rdl.InputError, match=r"w\[A,x\] is given twice: the model takes it for w\[a,x\]"
    ):
        rdl.Model(written("m.gms", MODELS["m.gms"])).statistics({"w": weights(["a", "A"], ["x"])})


def test_labels_are_text_in_html(written):
    model = rdl.Model(
        written("<i>.mod", "set i '<script>'; var x {i} >= 1; c {a in i}: x[a] <= 0;")
    )
    shown = model._repr_html_() + model.solve({"i": ["<b>"]}, backend="mod-open")._repr_html_()
    assert "&lt;b&gt;" in shown
    assert not any(tag in shown for tag in ("<script>", "<i>", "[<b>"))
