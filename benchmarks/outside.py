"""Runs every comparison with an outside collection that lies in the folders given, or below them.

docs/benchmarks.md says where the collections come from. The exit code is 1 if an answer is wrong.
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

FAULT = re.compile(r"\b(WRONG|UNNAMED|NOT THE SAME)\b")


class Collection(NamedTuple):
    """A collection is recognised by one of its files. `mark` is that file's path in its folder."""

    title: str
    mark: str
    commands: list[list[str]]


COLLECTIONS = [
    Collection(
        "GAMS's library",
        "trnsport/trnsport-scalar.gms",
        [["gams_library.py"], ["diff.py", "library"], ["translation.py"]],
    ),
    Collection("ampl/mp's cases", "categorized/fast/logical/modellist.json", [["ampl_library.py"]]),
    Collection("GLPK's examples", "mfvsp.mod", [["glpk_examples.py"]]),
]


def folder_of(collection, roots):
    files = (file for root in roots for file in sorted(root.resolve().rglob(collection.mark)))
    return next((file.parents[collection.mark.count("/")] for file in files), None)


def passes(command, folder):
    script = [sys.executable, Path(__file__).with_name(command[0]), *command[1:], folder]
    has_fault = False
    with subprocess.Popen(script, stdout=subprocess.PIPE, text=True) as child:
        for line in child.stdout:
            print(line, end="", flush=True)
            has_fault |= bool(FAULT.search(line))
    return child.returncode == 0 and not has_fault


def main(roots):
    outcomes = {}
    for collection in COLLECTIONS:
        folder = folder_of(collection, roots)
        for command in collection.commands:
            title = f"{collection.title}, {' '.join(command)}"
            if folder is None:
                outcomes[title] = "not found"
                continue
            print(f"== {title}: {folder}", flush=True)
            outcomes[title] = "passed" if passes(command, folder) else "FAILED"
    print("\n".join(f"{title}: {outcome}" for title, outcome in outcomes.items()))
    return "FAILED" in outcomes.values() or "passed" not in outcomes.values()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    sys.exit(main(parser.parse_args().folders))
