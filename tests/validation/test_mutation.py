"""The audit must catch every mutant of the canonical files that is not equivalent to them."""

import pytest
from mutants import mutants

import rdl_bridge as rdl
from rdl_bridge.flowshop.audit import cases, entry

MUTANTS, OF_LINE = mutants(), mutants(["line"])
# The other rows of the orders model are the line model's, word for word.
OF_ORDERS = {
    mutant: text
    for mutant, text in mutants(["orders"]).items()
    if mutant[1] not in {row for _, row, _, _ in OF_LINE}
}
ALL = MUTANTS | OF_LINE | OF_ORDERS


def why_equivalent(file, row, kind, change):
    """The argument that a mutant has the same sequences and makespans, if there is one."""
    if row in ("eq1", "eq8", "demand", "eq2", "eq9", "oneType", "oneJob") and kind == "sense":
        # Summed up, both families count the same N jobs (or K lots), as no lot runs past the end.
        return "the other family fixes the total, so no row of this one can have slack"
    if row in ("arrives", "departs") and kind == "sense":
        return "the other family fixes the one unit that passes from lot to lot"
    if row in ("whichLot", "once") and kind == "sense":
        return "both families count the same K lots, so no row of this one can have slack"
    if row in ("total", "choice") and change.endswith((">=g=", ">>=")):
        return "Tard is minimized or limited, and goal is minimized"
    if (file, row, change) == ("orders.gms", "inTurn", "4:j>j+1"):
        return "it asks for a strictly later position, and no two lots share one"
    if row == "pin" and change.endswith((">=g=", ">>=")):
        return "neither Z nor pinned exceeds 1"
    is_late_end = change.endswith("1>2" if file.startswith("line") else "2>3")
    if row in ("Z", "Z.up") and (is_late_end or (kind == "drop" and not file.startswith("line"))):
        return "a lot past the end would leave fewer than N positions covered, against (1) and (2)"
    if row in ("eq7", "eq14", "finish") and change.endswith((">=g=", ">>=")):
        return "Cmax is minimized, so it meets its lower limit"
    if row == "eq13" and kind in ("drop", "sense"):
        return "B is at least 0, and starting later never lowers the makespan"
    return None


@pytest.mark.parametrize("mutant", ALL, ids=" ".join)
@pytest.mark.sampled(every=25)
def test_a_mutant_is_caught_or_equivalent(mutant, tmp_path, monkeypatch):
    # Shrinking has tests of its own, and would take most of the time here.
    monkeypatch.setattr(entry._Audit, "explained", lambda self, fault: fault)
    if why_equivalent(*mutant):
        # Its argument is the proof. One round of the audit's shapes guards against a slip in it.
        monkeypatch.setattr(cases, "_LARGE_UNITS", cases._LARGE_UNITS[:1])
        monkeypatch.setattr(cases, "MOST_SEQUENCES", 8)
    path = tmp_path / mutant[0]
    path.write_text(ALL[mutant])
    try:
        verdict = rdl.audit(path).verdict
    except rdl.ModelError:
        verdict = "refused"
    assert verdict in (["passed"] if why_equivalent(*mutant) else ["counterexample", "refused"])


def test_the_counts_are_those_in_the_docs():
    assert len(MUTANTS) == len(set(MUTANTS.values())) == 261
    assert sum(bool(why_equivalent(*mutant)) for mutant in MUTANTS) == 44
    assert (len(OF_LINE), sum(bool(why_equivalent(*mutant)) for mutant in OF_LINE)) == (144, 23)

    assert (len(OF_ORDERS), sum(bool(why_equivalent(*mutant)) for mutant in OF_ORDERS)) == (84, 13)
