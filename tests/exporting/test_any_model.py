import highspy
import pytest
from support import ROOT, cli, table_rows

import rdl_bridge as rdl

ROUTES = [("gms", "gams"), ("gms", "ampl"), ("mod", "ampl")]
ROUTES += [(suffix, to) for suffix in ("gms", "mod") for to in ("mps", "lp")]
AWKWARD = """set S := {'a b', 'a_b', 'e1'};
var x {S} >= 1; var inf >= 2; var e12 >= 3; var bounds >= 4;
minimize cost: sum {s in S} x[s] + inf + e12 + bounds;
subject to st: x['a b'] + inf >= 10;
"""


@pytest.mark.parametrize(("suffix", "to"), ROUTES)
def test_an_export_has_the_optimum_of_its_source_with_the_given_data(tmp_path, suffix, to):
    data = {"rate" if suffix == "gms" else "tariff": 30}
    model = rdl.Model(ROOT / f"tests/cases/pairs/depots.{suffix}", data)
    paths = model.export(tmp_path, to=to)
    main = next(path for path in paths if path.name in ("run.gms", "depots.run", f"depots.{to}"))
    plain = rdl.Model(ROOT / "tests/cases/pairs/depots.mod").solve(backend="mod-open").objective
    exported = rdl.Model(main).solve(backend="gms-open" if main.suffix == ".gms" else "mod-open")
    assert exported.objective == pytest.approx(plain * 30 / 12)


@pytest.mark.parametrize("to", ["mps", "lp"])
def test_names_that_a_format_would_misread_are_changed_and_listed(tmp_path, to):
    (tmp_path / "m.mod").write_text(AWKWARD)
    path, key = rdl.Model(tmp_path / "m.mod").export(tmp_path / "out", to=to)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    assert (solver.getNumCol(), solver.getObjectiveValue()) == (6, pytest.approx(19))
    assert {"inf", "e12", "bounds", "st"} <= {row["name"] for row in table_rows(key)}


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--to", "xls"], "use gams, ampl, mps, lp"),
        (["--to", "ampl", "--solve", 0], "counted from 1"),
        (["--to", "gams", "--solve", 1], "exported whole"),
        (["--to", "lp", "--solve", 2], "solve"),
        (["--to", "ampl", "--data", "rates=3"], "rate"),
    ],
)
def test_bad_arguments_write_nothing(tmp_path, flags, said):
    run = cli("export", ROOT / "tests/cases/pairs/depots.gms", *flags, "--out", tmp_path / "out")
    assert (run.exit_code, said in run.stderr) == (2, True)
    assert not (tmp_path / "out").exists()
