"""Runs GLPK's examples through `rdl-bridge run`, and compares each optimum with glpsol's.

Give it the folder of examples, which Debian's glpk-utils has below /usr/share/doc.
"""

import argparse
import gzip
import math
import re
import shutil
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

from command import ran

SECONDS = 20
READERS = {".mod": ["--math"], ".lp": ["--lp"], ".mps": ["--mps", "--freemps"]}


def by_glpsol(path):
    """The status and the objective, or None where glpsol cannot read the file."""
    report = path.with_suffix(".solution")
    for reader in READERS[path.suffix]:
        command = ["glpsol", reader, path.name, "--tmlim", str(SECONDS), "--write", report.name]
        log = subprocess.run(command, cwd=path.parent, capture_output=True, check=False).stdout
        if b"HAS UNBOUNDED" in log or b"HAS NO DUAL FEASIBLE" in log:
            return "UNBOUNDED", 0.0
        if report.is_file():
            text = report.read_text()
            return re.search(r"c Status: +(.*)", text)[1], float(
                re.search(r"(?m)^s .* (\S+)$", text)[1]
            )
    return None


def judge(path):
    if (known := by_glpsol(path)) is None:
        return "glpsol cannot run it", ""
    answer = ran(path, "--backend", "mod-open", "--time-limit", SECONDS)
    if "error" in answer:
        return "refused", answer["error"].removeprefix(str(path.parent))
    figures = f"{answer['status']} {answer['objective']} against {known}"
    is_near = answer["objective"] is not None and math.isclose(
        answer["objective"], known[1], rel_tol=1e-6, abs_tol=1e-6
    )
    if known[0] == "UNBOUNDED":
        return "agrees" if answer["status"] == "unbounded" else "WRONG", figures
    if known[0] not in ("OPTIMAL", "INTEGER OPTIMAL") or answer["stop_reason"] == "time_limit":
        return "agrees" if is_near and answer[
            "status"
        ] == "optimal" else "undecided in time", figures
    return ("agrees", "") if is_near and answer["status"] == "optimal" else ("WRONG", figures)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="only these files")
    given, counts = parser.parse_args(), Counter()
    with tempfile.TemporaryDirectory() as scratch:
        # The examples write files of their own.
        copy = Path(shutil.copytree(given.folder, Path(scratch, "examples")))
        for packed in copy.glob("*.gz"):
            packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
        for path in sorted(file for file in copy.iterdir() if file.suffix in READERS):
            if path.name in (given.names or [path.name]):
                outcome, remark = judge(path)
                counts[outcome] += 1
                if outcome != "agrees" or remark:
                    print(f"{path.name}: {outcome}: {remark}", flush=True)
    print(dict(counts))
