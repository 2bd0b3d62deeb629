"""A stand-in for the ampl executable. It is not AMPL: it solves a model through GLPK and HiGHS.

The real amplpy starts it, in a process group of its own, and talks to it as to `ampl -b`.
"""

import math
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from scripted import SCRIPT, record, stall

from rdl_bridge.errors import ModelError, UnboundedError
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.outcome import Solution
from rdl_bridge.modelling.solvers import highs

sys.path.append(str(Path(__file__).parents[1]))
import glpk_oracle

PIPE = os.dup(1)
KINDS = {"_VARS": "var", "_OBJS": "m(?:in|ax)imize", "_PARS": "param", "_SETS": "set"}
SUFFIXES = {"": 0, "val": 0, "body": 0, "rc": 1, "dual": 1, "lb0": 2, "lb": 2, "ub0": 3, "ub": 3}


def solved(matrix):
    try:
        return highs.solve(matrix, SolverOptions(threads=1))
    except UnboundedError:
        return Solution(stop_reason="finished", message="", unbounded=True)


class ByGlpk:
    """MathProg is translated by GLPK, so its labels pass through none of the bridge's code."""

    def __init__(self, model, data, inputs):
        shown, self.records = [], {name: {} for name in inputs}
        displays = "".join(f"display {name};\n" for name in inputs)
        data = re.sub(r"(?<=\s)(-?)Infinity\b(?=;|\n)", r"\g<1>1e300", data)
        self.matrix = glpk_oracle.translate(f"{model}\n{displays}", data, shown)
        owner = None
        for line in shown:
            if line.startswith("   "):
                self.records[owner][glpk_oracle.labels_in(line)] = ()
            elif entry := re.fullmatch(r"(\w+(?:\[.*\])?) = (.*)", line):
                name, at = glpk_oracle.parted(entry[1])
                self.records[name][at] = glpk_oracle.labels_in(entry[2])
            elif line.endswith(":"):
                owner = glpk_oracle.parted(line[:-1])[0]
        self._store(Solution(stop_reason="finished", message=""))

    def solve(self):
        self._store(solution := solved(self.matrix))
        return solution

    def _store(self, solution):
        matrix = self.matrix
        values = matrix.cost * 0 if solution.values is None else solution.values
        for names, levels, duals, lower, upper in (
            (matrix.columns, values, solution.column_marginals, matrix.lower, matrix.upper),
            (
                matrix.rows,
                matrix.coefficients @ values,
                solution.row_marginals,
                matrix.row_lower,
                matrix.row_upper,
            ),
        ):
            for name, *figures in zip(
                names, levels, levels * 0 if duals is None else duals, lower, upper
            ):
                symbol, at = glpk_oracle.parted(name)
                self.records.setdefault(symbol, {})[at] = tuple(map(float, figures))


class ByOurInterpreter:
    """What is beyond MathProg runs on the bridge's own interpreter, again from its start."""

    def __init__(self, script):
        from rdl_bridge.modelling import model

        Path("stand-in.mod").write_text(script, encoding="utf-8")
        self.text, self.records = model.opened("stand-in.mod").text(), {}
        self.solve()

    def solve(self):
        def keep(matrix, name):
            self.matrix, self.objective, self.solution = matrix, name, solved(matrix)
            return self.solution

        self.tables = self.text.run(keep, Allowance())
        return self.solution

    def rows(self, name):
        table = self.tables[name]()
        values = (
            zip(*(column.tolist() for column in table.columns.values()))
            if table.columns
            else [()] * table.size
        )
        return dict(zip(table.keys(), values))


class AmplError(Exception):
    pass


def say(kind, text):
    body = f"{kind}\n{text}".encode()
    os.write(PIPE, f"{len(body)} ".encode() + body)


def spelled(value):
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return {math.inf: "Infinity", -math.inf: "-Infinity"}.get(
        value, str(value if value == value else 0)
    )


def display(keys, rows, values=1):
    names = "\n".join(f"c{n}" for n in range(max(values, 1)))
    lines = "".join(",".join(map(spelled, row)) + "\n" for row in rows)
    say("display", f"_display {keys} {values} {len(rows)}\n{names}\n{lines}")


class Output:
    def write(self, text):
        if text.strip():
            say("solve_output", text + "\n")

    def flush(self):
        pass


class Session:
    def __init__(self):
        self.model = self.source = self.data = self.script = ""
        self.has_commands, self.start, self._engine = False, {}, None
        self.options = {"version": "Stand-in Version 20260101\nLicensed to Example Works"}
        self.values = {"solve_result_num": -1, "solve_message": "", "_solve_elapsed_time": 0.25}
        self.values["_total_solve_elapsed_time"] = 0

    def declared(self, kind):
        return re.findall(rf"(?:^|;)\s*{kind}\s+(\w+)", self.model, re.M)

    def declaration(self, name):
        if not (
            declaration := re.search(
                rf"\b(?:{'|'.join(KINDS.values())})\s+{name}\b[^;]*;", self.model
            )
        ):
            raise AmplError(f"{name} is not defined")
        return re.sub(r"(\w)\s+\{", r"\1{", " ".join(declaration[0].split()))

    def engine(self):
        if self._engine is None and not self.has_commands:
            with suppress(glpk_oracle.GlpkError):
                inputs = [*self.declared("set"), *self.declared("param")]
                self._engine = ByGlpk(self.source, f"data;\n{self.data}", inputs)
        try:
            self._engine = self._engine or ByOurInterpreter(self.script)
        except ModelError as error:
            raise AmplError(f'Error executing "solve" command: {error}') from None
        return self._engine

    def records(self, name):
        engine = self.engine()
        if isinstance(engine, ByGlpk):
            return (
                {(): (self.values[name],)} if name in self.values else engine.records.get(name, {})
            )
        try:
            return engine.rows(name)
        except (ModelError, KeyError) as error:
            raise AmplError(str(error)) from None

    def read(self, text, is_data):
        code = re.sub(r"#.*|/\*(?s:.*?)\*/", "", text)
        self.script, self._engine = (
            f"{self.script}\n{'data' if is_data else 'model'};\n{text}",
            None,
        )
        if is_data:
            self.data += text.removeprefix("data;")
        elif self.is_next_a_command:
            self.has_commands = True
            if re.search(r"\bsolve\s*;", code):
                self.solve()
        else:
            self.source, self.model = self.source + text, self.model + code
            self.check_syntax()

    def check_syntax(self):
        try:
            self.engine()
        except AmplError as error:
            if not re.search("no value for|no data", str(error)):
                raise

    def run(self, statement):
        word, _, rest = statement.partition(" ")
        texts = [text.replace("''", "'") for text in re.findall(r"'((?:[^']|'')*)'", rest)]
        if word == "option" and len(texts) == 2:
            self.options[texts[0]] = texts[1]
        elif word == "option" and rest.startswith("'"):
            say("option", f"option {texts[0]} '{self.options[texts[0]]}';\n")
        elif word == "print":
            say("print", f"{texts[0]}\n")
        elif word in ("model", "data") and texts:
            self.is_next_a_command = texts[0].endswith(".run")
            self.read(Path(texts[0]).read_text(encoding="utf-8"), word == "data")
        elif word in ("minimize", "objective"):
            self.script, self.has_commands, self._engine = (
                f"{self.script}\nmodel;{statement};",
                True,
                None,
            )
        elif word == "cd":
            self.options["folder"] = "".join(texts)
            say("cd", f"{self.options['folder']}\n")
        elif word == "show":
            say("show", self.declaration(rest) + "\n")
        elif word == "let":
            target, value = (part.strip() for part in rest.split(":="))
            self.start[target] = float(value)
        elif word == "_display":
            self.display(rest)
        elif word == "solve":
            self.script += "\nmodel;\nsolve;\n"
            self._engine = self._engine if isinstance(self._engine, ByGlpk) else None
            self.solve()

    def scalar(self, what):
        objectives = self.declared(KINDS["_OBJS"])
        if asked := re.fullmatch(r"_obj(name)?\[(\d+)\](\.astatus)?", what):
            name = objectives[int(asked[2]) - 1]
            return (
                name
                if asked[1]
                else "in"
                if getattr(self.engine(), "objective", name) == name
                else "drop"
            )
        if asked := re.fullmatch(r"indexarity\('(\w+)'\)", what):
            return len(next(iter(self.records(asked[1])), ()))
        if what.endswith(".sense"):
            return self.declaration(what.partition(".")[0]).split()[0]
        return len(objectives) if what == "_nobjs" else self.values.get(what)

    def display(self, what):
        asked = [item.strip().partition(".") for item in what.split(",")]
        if what in KINDS:
            display(1, [[name] for name in self.declared(KINDS[what])], 0)
        elif (value := self.scalar(what)) is not None:
            display(0, [[value]])
        elif not all(suffix in SUFFIXES and name.isidentifier() for name, _, suffix in asked):
            raise AmplError(f"Bad suffix in {what}")
        else:
            rows = self.records(asked[0][0])
            picks = (
                []
                if asked[0][0] in self.declared("set")
                else [SUFFIXES[suffix] for _, _, suffix in asked]
            )
            keys = len(next(iter(rows), [0]))
            display(
                keys,
                [[*at, *(values[n] for n in picks)] for at, values in rows.items()],
                len(picks),
            )

    def solve(self):
        record({"options": self.options, "start": [n for n, v in self.start.items() if v]})
        print("Licensed to Example Works\nsolving (a stand-in)")
        if message := SCRIPT.get("ampl_solve_error"):
            raise AmplError(message)
        keywords = self.options.get("cplex_options") or self.options.get(
            f"{self.options['solver']}_options", ""
        )
        if refused := set(SCRIPT.get("unknown_keywords", ())) & set(
            re.findall(r"[\w:]+", keywords)
        ):
            print(f'Unknown option or invalid key "{refused.pop()}"')
            return
        began, interrupted, engine = time.monotonic(), stall(), self.engine()
        if 2 * interrupted > 2:
            # The MP drivers exit at a third Ctrl-C, and AMPL passes each of ours on once more.
            return
        solution, objectives = engine.solve(), self.declared(KINDS["_OBJS"])
        code = (
            200 if solution.infeasible else 300 if solution.unbounded else 400 if interrupted else 0
        )
        # With one type, presolve leaves an LP, for which the drivers report a bound of 0.
        is_lp = "param T := 1;" in self.data or not engine.matrix.integer.any()
        self.values |= {
            **dict.fromkeys(objectives, solution.objective or 0),
            "solve_result_num": code,
            "solve_message": f"stand-in: done\n7 simplex iterations\n{solution.nodes} branching "
            "nodes\n",
            "_solve_elapsed_time": time.monotonic() - began,
            "_total_solve_elapsed_time": time.monotonic(),
            "_snbvars + _snivars": 0 if is_lp else int(engine.matrix.integer.sum()),
        }
        for objective in objectives if "bestbound" in keywords else ():
            self.values[f"{objective}.bestbound"] = (
                1 if interrupted else 0 if is_lp else solution.bound
            )
        if "rdl_nothing" not in self.script:
            self.values |= SCRIPT.get("values", {})


def messages():
    while size := b"".join(iter(lambda: sys.stdin.buffer.read(1).strip(), b"")):
        yield sys.stdin.buffer.read(int(size)).decode()


def main():
    if refusal := SCRIPT.get("ampl_refusal"):
        sys.exit(say("error_ampl_lic", refusal))
    if last_words := SCRIPT.get("ampl_last_words"):
        sys.exit(print(last_words, flush=True))
    if pid_file := SCRIPT.get("ampl_licence_manager"):
        manager = subprocess.Popen(
            [sys.executable, "-c", "import time; time.sleep(60)"],
            start_new_session=True,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
        )
        with open(pid_file, "a") as file:
            file.write(f"{manager.pid}\n")
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.stdout, session = Output(), Session()
    say("prompt1", "ampl: ")
    for message in messages():
        try:
            for statement in re.findall(r"(?:'[^']*'|[^';])+", message):
                session.run(statement.strip())
        except AmplError as error:
            say("error_error", f"\n-, line 1 (offset 0):\n\t{error}\n")
        say("prompt1", "ampl: ")


if __name__ == "__main__":
    main()
