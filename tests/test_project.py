"""The documents' examples, and the public names with their help."""

import ast
import dataclasses
import inspect
import re
import shlex
import shutil

import pytest
from support import ROOT, cli

import rdl_bridge as rdl

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# The whole study takes hours. The README's quick one stands for it.
TOO_LONG = "rdl-bridge study"
WAYS_IN = ("README.md", "paper.md", "any-model.md", "planning.md")


def steps(page):
    """Each code block and each command in a table, in order, with its language."""
    pattern = r"^```(\w+)\n(.*?)^```$|^\|[^\n]*\| `(rdl-bridge [^`]*)` \|"
    for language, block, command in re.findall(
        pattern, page.read_text(encoding="utf-8"), re.M | re.S
    ):
        yield (language, block) if language else ("sh", command)


def case_of(page):
    marks = () if page.name in ("README.md", "planning.md") else pytest.mark.exhaustive
    return pytest.param(page, id=page.name, marks=marks)


@pytest.mark.parametrize("page", [case_of(page) for page in PAGES if any(steps(page))])
def test_the_examples_run(page, tmp_path, monkeypatch, standins):
    import gamspy._container
    from engine_double import RunningEngine

    monkeypatch.setattr(gamspy._container, "create_execution_engine", RunningEngine)
    for folder in ("data", "gms", "ampl", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    printed = ""
    for language, block in steps(page):
        if language == "python":
            exec(block, names := {})
            names.get("test_my_model", lambda: None)()
        elif language == "csv" and block.startswith("name,read as"):
            assert block == (ROOT / "examples/erp_orders.roles.csv").read_text()
        elif language == "csv":
            (tmp_path / "shown.csv").write_text(block)
            assert rdl.read("shown.csv").machines == ("Press", "Weld", "Paint")
        elif language == "diff":
            old, new = (line[1:] for line in block.splitlines())
            model = tmp_path / "mine/ts2.mod"
            model.write_text(model.read_text().replace(old, new))
        elif language == "text" and page.name == "audit.md":
            assert block.strip() == printed.strip()
        elif language == "text" and page.name in WAYS_IN:
            # The stand-ins add to the number of runs that `validate` makes.
            shown = re.sub(r"all \d runs", "all 3 runs", printed)
            assert all(part in shown for part in block.split("...\n")), printed
        for line in re.findall(r"rdl-bridge .*", block) if language == "sh" else ():
            if line != TOO_LONG:
                shorter = ["--time-limit", 0.2] if "--quick" in line else []
                shorter += ["--model", "lot"] if line.endswith("validate data/example.csv") else []
                run = cli(*shlex.split(line, comments=True)[1:], *shorter)
                assert run.exit_code == ("exit code 1" in line), run.output
                printed = run.stdout


@pytest.mark.parametrize("page", [*PAGES, ROOT / "data/README.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_ci_runs_the_readmes_test_command():
    command = re.search(r"&& (python -m pytest.*)", PAGES[0].read_text(encoding="utf-8"))[1]
    assert command in (ROOT / ".ci/run").read_text().splitlines()


def public_items():
    for name in rdl.__all__:
        yield name, (item := getattr(rdl, name))
        members = [m for m in vars(item) if m[0] != "_"] if inspect.isclass(item) else []
        for member in members:
            if inspect.isroutine(value := getattr(item, member)) or isinstance(value, property):
                yield f"{name}.{member}", value


@pytest.mark.parametrize(("name", "item"), list(public_items()))
def test_help_describes_each_argument_and_the_result(name, item):
    text = inspect.cleandoc(item.__doc__)
    assert "docs/" not in text
    if inspect.isroutine(item) or dataclasses.is_dataclass(item):
        signature = inspect.signature(item)
        described = {
            word
            for line in re.findall(r"^[\w, ]+(?=\n    )", text, re.M)
            for word in line.split(", ")
        }
        assert set(signature.parameters) - {"self", "_details", "_rows"} <= described
        assert ("\nReturns\n" in text) == (signature.return_annotation is not None)


def test_each_folder_says_its_job():
    folders = {path.parent for path in (ROOT / "rdl_bridge").rglob("*.py")}
    assert all(ast.get_docstring(ast.parse((f / "__init__.py").read_text())) for f in folders)


def test_the_public_names_are_the_documented_ones():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert len(rdl.__all__) == 27
    for name in rdl.__all__:
        assert getattr(rdl, name).__name__ == name
        assert f"`{name}" in page
