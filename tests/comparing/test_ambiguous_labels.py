"""Equal labels leave open the order of a family's indices, and which family is which."""

import pytest

import rdl_bridge as rdl
from rdl_bridge.modelling.comparing import choices

# For binary values this row is symmetric, though its coefficients are not.
ONE_OF_TWO = "3*{} + 2*{} <= 4"
# Either row lets the first variable be 1 only if the other two are 0.
FIRST_ALONE = ("6*{} + 4*{} + {} <= 6", "5*{} + 3*{} + 3*{} <= 6")


def symmetric_model(path, names, size, rows):
    """Only the `rows` tell the two families, and their indices, apart."""
    one, other = names
    path.write_text(
        f"""set N := 1..{size}; var {one}{{N, N}} binary; var {other}{{N, N}} binary;
        minimize z: sum {{i in N, j in N}} (i + j) * ({one}[i,j] + {other}[i,j]);
        some {{k in N}}:
            sum {{j in N}} ({one}[k,j] + {one}[j,k] + {other}[k,j] + {other}[j,k]) >= 1;
        """
        + "".join(f"r{n}: {row};" for n, row in enumerate(rows))
    )
    return path


@pytest.mark.parametrize("size", [2, 5])
@pytest.mark.parametrize(
    ("names", "twin"), [("xy", "x[2,1]"), ("uv", "x[2,1]"), ("uv", "y[1,2]"), ("uv", "y[2,1]")]
)
def test_a_row_that_suggests_the_wrong_matching_gives_no_difference(tmp_path, size, names, twin):
    # The models are equivalent once x[1,2] and its twin change places, along with their families.
    members = "x[1,2]", twin
    third = "x[2,2]" if twin.startswith("x") else "y[2,2]"
    first = [ONE_OF_TWO.format(*members), FIRST_ALONE[0].format(*members, "x[2,2]")]
    second = [ONE_OF_TWO.format(*members), FIRST_ALONE[1].format(*members[::-1], third)]
    if twin.startswith("y"):
        first.append(ONE_OF_TWO.format("x[2,2]", "y[2,2]"))
        second.append(first[-1])
    renamed = [row.translate(str.maketrans("xy", names)) for row in second]
    files = (
        symmetric_model(tmp_path / "a.mod", "xy", size, first),
        symmetric_model(tmp_path / "b.mod", names, size, renamed),
    )
    assert rdl.diff(*files).verdict == "equivalent"


def star_and_path(folder, names):
    """Three conflicts form a star in one model and a path in the other. No matching mends that."""

    def model(file, names, conflicts):
        members = [f"{names[0]}[{i},5]" for i in range(1, 5)]
        rows = [ONE_OF_TWO.format(members[a], members[b]) for a, b in conflicts]
        return symmetric_model(folder / file, names, 5, rows)

    return (
        model("a.mod", "xy", [(0, 1), (0, 2), (0, 3)]),
        model("b.mod", names, [(0, 1), (1, 2), (2, 3)]),
    )


@pytest.mark.parametrize("names", ["xy", "uv"])
def test_a_difference_stands_once_every_order_is_refuted(tmp_path, names):
    report = rdl.diff(*star_and_path(tmp_path, names))
    assert report.verdict == "different"
    assert "too many to try" not in str(report)


def test_the_report_says_if_the_exchanges_of_families_were_not_tried(tmp_path, monkeypatch):
    monkeypatch.setattr(choices, "_MOST_PAIRS_IN_FAMILIES", 10)
    assert "too many to try" in str(rdl.diff(*star_and_path(tmp_path, "uv")))


def test_names_do_not_pin_a_family_that_the_matching_tears_apart(tmp_path):
    # The second model exchanges indices of x and of y, and has each row with other coefficients.
    head = """set N := 1..2; var x{N, N, N} binary; var y{N, N, N} binary; var W{N, N} binary;
        minimize z: sum {i in N, j in N} (2*W[i,j] + sum {k in N} (x[i,j,k] + 3*y[i,j,k]));
        some: sum {i in N, j in N} (W[i,j] + sum {k in N} (x[i,j,k] + y[i,j,k])) >= 1;"""
    first = """r1: 5*x[2,1,1] + 2*x[2,2,1] + 2*y[1,1,1] + 2*y[2,2,1] <= 6;
        r2: 5*W[2,2] + 2*y[2,1,2] + 2*y[2,2,1] + 2*y[2,2,2] <= 6;
        r3: 3*y[2,1,1] + 2*y[2,2,2] <= 4; r4: 2*W[2,2] + 3*y[2,1,1] <= 4;"""
    second = """r1: 6*x[1,1,2] + x[2,1,2] + y[1,1,1] + y[2,1,2] <= 6;
        r2: 6*W[2,2] + y[2,2,1] + y[2,1,2] + y[2,2,2] <= 6;
        r3: 2*y[2,1,1] + 3*y[2,2,2] <= 4; r4: 3*W[2,2] + 2*y[2,1,1] <= 4;"""
    (tmp_path / "a.mod").write_text(head + first)
    (tmp_path / "b.mod").write_text((head + second).replace("W", "V"))
    assert rdl.diff(tmp_path / "a.mod", tmp_path / "b.mod").verdict == "equivalent"


def numbered_model(path, labels, row):
    members = f"y[{labels[1]}]", f"x[{labels[2]}]", f"x[{labels[1]}]"
    path.write_text(
        f"""set N := {labels[0]}..{labels[-1]} by {labels.step}; var x{{N}} binary;
        var y{{N}} binary; minimize z: sum {{i in N}} (x[i] + y[i]);
        some: sum {{i in N}} (x[i] + y[i]) >= 1; r: {row.format(*members)};"""
    )
    return path


@pytest.mark.parametrize("size", [6, 30])
def test_labels_may_count_from_0_in_one_model_and_from_1_in_the_other(tmp_path, size):
    report = rdl.diff(
        numbered_model(tmp_path / "a.mod", range(1, size + 1), FIRST_ALONE[0]),
        numbered_model(tmp_path / "b.mod", range(size), FIRST_ALONE[1]),
    )
    assert report.verdict == "equivalent"
    assert report.matching[0].startswith("x[N] is x[N], with 1 as 0, 2 as 1")


@pytest.mark.parametrize("size", [6, 30])
def test_numbers_that_two_families_share_by_chance_prove_no_difference(tmp_path, size):
    report = rdl.diff(
        numbered_model(tmp_path / "a.mod", range(1, size + 1), FIRST_ALONE[0]),
        numbered_model(tmp_path / "b.mod", range(1, 2 * size, 2), FIRST_ALONE[1]),
    )
    assert report.verdict != "different"
