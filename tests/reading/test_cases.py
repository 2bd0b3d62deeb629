"""Small files, each of a kind that other people have saved."""

import json
import shlex

import pytest
from support import ROOT, cli, table_rows

CASES, TABLES = ROOT / "tests/cases/files", ROOT / "tests/cases/tables"
WORDS = ROOT / "tests/cases/words"


@pytest.mark.parametrize("case", table_rows(CASES / "expected.csv"), ids=lambda case: case["file"])
def test_a_file_is_read_rightly_or_the_doubt_is_named(case):
    run = cli("solve", CASES / case["file"], *case["flags"].split(), "--json")
    answer = json.loads(run.stdout)
    told = " ".join([*answer.get("notes", ()), answer.get("error", "")])
    is_right = str(answer.get("makespan")) in case["makespan"].split("|")
    assert is_right or (case["or_a_message_naming"] and case["or_a_message_naming"] in told), told
    assert not (case["file"].startswith("plain_") and told.strip())


@pytest.mark.parametrize("case", table_rows(TABLES / "expected.csv"), ids=lambda case: case["file"])
def test_no_table_is_misread_in_silence(case, monkeypatch):
    monkeypatch.chdir(TABLES)
    answer = json.loads(cli("solve", case["file"], *case["flags"].split(), "--json").stdout)
    told = " ".join(
        [*answer.get("assumptions", ()), *answer.get("notes", ()), answer.get("error", "")]
    )
    outcomes = {str(answer.get("makespan")), answer.get("status")}
    phrases = filter(None, case["or_a_message_naming"].split("|"))
    assert outcomes & set(case["makespan"].split("|")) or any(
        phrase in told for phrase in phrases
    ), told


@pytest.mark.parametrize("case", table_rows(WORDS / "expected.csv"), ids=lambda case: case["kind"])
def test_no_word_is_dropped_in_silence(case, monkeypatch):
    monkeypatch.chdir(WORDS)
    phrases = list(filter(None, case["or_a_message_naming"].split("|")))

    def answer(*flags):
        stored = json.loads(
            cli("solve", case["file"], *shlex.split(case["flags"]), *flags, "--json").stdout
        )
        figures = [str(stored.get(key, "")) for key in ("makespan", "tardiness")]
        return stored, figures == [case["makespan"], case["tardiness"]] and case["makespan"]

    reply, is_right = answer(*["--declared"] * bool(phrases))
    assert is_right or any(phrase in reply.get("error", "") for phrase in phrases), reply
    if case["kind"].startswith("silent"):
        reply, is_right = answer()
        assert is_right or reply.get("assumptions") or reply.get("error")
