"""These are the commands that check: validate, audit, compare, doctor and compile."""

import shutil
from pathlib import Path
from typing import Annotated, Any

import typer

from rdl_bridge.cli import commands
from rdl_bridge.cli.commands import Answer
from rdl_bridge.cli.flags import Backends, Models, OptionFlags, flag
from rdl_bridge.cli.source import Source
from rdl_bridge.common.progress import status_line
from rdl_bridge.common.text_table import text_table
from rdl_bridge.errors import BackendUnavailableError
from rdl_bridge.flowshop.options import AUDIT_TIME_LIMIT, COMPARE_TIME_LIMIT, Options

_PLAIN_WIDTH = 80


def _table(header: list[str], rows: list[list[Any]]) -> str:
    return text_table(header, rows, max(100, shutil.get_terminal_size((400, 24)).columns))


def validate(
    source: Source,
    options: Annotated[Options, OptionFlags("solver", "threads", "time_limit", "bind")],
    model: Models = None,
    backend: Backends = None,
    no_solve: Annotated[bool, flag("--no-solve", help="Only compare the matrices.")] = False,
) -> Answer:
    """Compare the GAMS and AMPL matrices, and the optima of every usable back end."""
    from rdl_bridge.common.wording import shown
    from rdl_bridge.flowshop.validation import cross
    from rdl_bridge.instance import describe

    instance = source.read()
    commands.tell_bindings(model, options.bind)
    with status_line("validating") as show:
        report = cross.validate(
            instance,
            models=model,
            backends=backend,
            solve=not no_solve,
            solver=options.solver,
            threads=options.threads,
            time_limit=options.time_limit,
            on_step=show,
            bind=options.bind,
        )

    def text() -> str:
        # Reasons are sentences, so they go below the table, each said once.
        rows = cross.rows(report)
        reasons = list(dict.fromkeys(row["note"] for row in rows if row["status"] == "skipped"))
        keys, lines = cross.figures(report), []
        for row in rows:
            figures = [""] * (len(keys) + 1)
            if "seconds" in row:
                figures = [*(shown(row[key]) for key in keys), f"{row['seconds']:.3f}"]
            note = "see below" if row["status"] == "failed" else row["note"]
            if note in reasons:
                note = f"see [{reasons.index(note) + 1}]"
            lines.append([*map(row.get, cross.NAMES), *figures, note])
        header = [name.replace("_", " ") for name in (*cross.NAMES, *keys, "seconds", "note")]
        table = _table(header, lines)
        notes = "\n".join(f"[{n}] {reason}" for n, reason in enumerate(reasons, 1))
        return "\n\n".join(
            filter(None, (describe(instance), table, notes, cross.conclusion(report)))
        )

    return Answer(text, report.to_dict, 0 if report.ok else commands.DISAGREED)


def audit(
    model: Annotated[str, typer.Argument(metavar="MODEL_FILE", help="A .gms or .mod file.")],
    options: Annotated[Options, OptionFlags("seed", "bind")],
    out: Annotated[
        str | None, flag(help="Save the counterexample as an instance file.", metavar="PATH")
    ] = None,
    on: Annotated[
        list[str] | None,
        flag(help="Test on this instance instead of the seeded ones.", metavar="FILE"),
    ] = None,
    time_limit: Annotated[float, flag(help="Seconds before it is undecided.")] = AUDIT_TIME_LIMIT,
    optima_only: Annotated[
        bool, flag("--optima-only", help="Fix no sequence: for models with symmetry breaking.")
    ] = False,
) -> Answer:
    """Test a formulation, and shrink any fault to a small counterexample."""
    from rdl_bridge.flowshop.audit import entry as auditing
    from rdl_bridge.flowshop.problem import features
    from rdl_bridge.flowshop.reading.files import read
    from rdl_bridge.flowshop.writing.files import check_path, write

    instances = [read(path) for path in on or ()]
    if out:
        check_path(out, [model, *(on or ())])
    with status_line("auditing") as show:
        report = auditing.audit(
            model,
            seed=options.seed,
            time_limit=time_limit,
            instances=instances,
            on_step=show,
            bind=options.bind,
            optima_only=optima_only,
        )
    saved = ""
    if out and report.counterexample:
        # CSV holds one table, and a real line takes several.
        if out.lower().endswith(".csv") and features.of(report.counterexample.instance):
            out = str(check_path(Path(out).with_suffix(".json"), [model, *(on or ())]))
        write(report.counterexample.instance, out)
        saved = f"\nWrote {out}. To see the fault again, audit with --on {out}."
    codes = {"passed": 0, "counterexample": commands.DISAGREED, "undecided": commands.UNDECIDED}
    return Answer(lambda: f"{report}{saved}", report.to_dict, codes[report.verdict])


def compare(
    source: Source,
    options: Annotated[Options, OptionFlags("bind")],
    model: Models = None,
    time_limit: Annotated[
        float, flag(help="Seconds for each LP, and for the search.")
    ] = COMPARE_TIME_LIMIT,
) -> Answer:
    """Put formulations side by side: rows, columns, non-zeros and LP bound."""
    from rdl_bridge.common.wording import shown
    from rdl_bridge.flowshop.problem import objectives
    from rdl_bridge.flowshop.validation.strength import measure

    instance = source.read()
    commands.tell_bindings(model, options.bind)
    with status_line("comparing"):
        rows = measure(instance, model, time_limit, options.bind)
    objective = objectives.of(instance).name

    def text() -> str:
        lines = []
        for row in rows:
            sizes = [f"{row[key]:,}" for key in ("rows", "columns", "integer_columns", "nonzeros")]
            has_gap = row["lp_gap"] is not None
            bound = [f"{row['lp_bound']:.2f}", f"{row['lp_gap']:z.2%}"] if has_gap else ["", ""]
            lines.append([row["model"], *sizes, *bound])
        table = _table(
            ["model", "rows", "columns", "integer", "non-zeros", "LP bound", "gap"], lines
        )
        kind = "the optimum" if objective == "makespan" else f"the least {objective}"
        if not rows[0]["proven"]:
            kind = f"the best {objective} found, which is not proven"
        if rows[0]["optimum"] is None:
            return f"{table}\n\nThe search found no allowed order, so there is no gap."
        return f"{table}\n\nThe gap is to {kind}: {shown(rows[0]['optimum'])}."

    return Answer(text, lambda: {"models": rows})


def doctor(
    options: Annotated[Options, OptionFlags("solver")],
    backend: Backends = None,
    self_test: Annotated[
        bool, flag("--self-test", help="Also solve instances with known optima.")
    ] = False,
) -> Answer:
    """Say which back ends work here, why the others do not, and what to do."""
    from rdl_bridge.flowshop.solving import backends
    from rdl_bridge.flowshop.validation import doctor as examination

    findings = {}
    with status_line("checking") as show:
        for name in backend or backends.NAMES:
            backends.check_name(name)
            show(f"checking {name}")
            findings[name] = examination.examine(name, options)
        usable = [name for name, state in findings.items() if state["usable"]]
        checks = examination.self_test(usable, options.solver, show) if self_test else []
    passed = sum(check["ok"] for check in checks)
    wanted_but_unusable = not usable or (bool(backend) and len(usable) < len(findings))
    code = BackendUnavailableError.exit_code if wanted_but_unusable else 0
    if passed < len(checks):
        code = commands.DISAGREED
    environment = examination.environment()

    def text() -> str:
        rows = [
            [name, "yes" if s["usable"] else "no", s["version"], s["reason"]]
            for name, s in findings.items()
        ]
        width = shutil.get_terminal_size((_PLAIN_WIDTH, 24)).columns
        parts = [text_table(["back end", "usable", "package", "detail"], rows, width)]
        if self_test:
            rows = [
                [c["route"], c["instance"], "ok" if c["ok"] else "FAILED", c["detail"]]
                for c in checks
            ]
            parts.append(text_table(["route", "instance", "result", "detail"], rows, width))
            parts.append("\n".join(f"{name}: {value}" for name, value in environment.items()))
            parts.append(f"Self-test: {passed} of {len(checks)} solves gave the known optimum.")
        return "\n\n".join(parts)

    data = {"ok": not code, "backends": findings, "environment": environment, "self_test": checks}
    return Answer(text, lambda: data, code)


def compile_search() -> Answer:
    """Compile the search for every kind of line, so that no solve has to wait for that."""
    from rdl_bridge.flowshop.solving import backends

    with status_line("compiling") as show:
        kinds = backends.search().compile_all(show)
    return Answer(
        lambda: "\n  ".join(["The search is compiled for:", *kinds]), lambda: {"kinds": kinds}
    )
