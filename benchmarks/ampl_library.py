"""Check the open AMPL route against the objectives that real AMPL has recorded.

Give it test/end2end/cases from a clone of github.com/ampl/mp, or a folder below that. Every model
that is translated must agree, and every other must be refused with its construct named.
"""

import argparse
import json
import math
import re
import shutil
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from command import ran

NAMED = re.compile(r"line \d+: (.*?),? (needs AMPL itself|is not supported|--backend ampl)")
# These keys make the recorded objective that of another problem, or of another sense.
OTHER_PROBLEM = re.compile(r"relax|objno|multiobj|mip:round|round=|cvt:|sos|iis", re.IGNORECASE)


def outcome(folder, case):
    names = case.get("files") or [case["name"].split()[0] + ".mod"]
    script = folder / "rdl-case.mod"
    script.write_text(
        "".join(f"{'data' if n.endswith('.dat') else 'model'} '{n}';\n" for n in names)
    )
    answer = ran(script, "--backend", "mod-open", "--time-limit", 60)
    if said := answer.get("error"):
        named = NAMED.search(said)
        return ("refused", named[1]) if named else ("UNNAMED", said)
    optimum = answer["objective"]
    if optimum is not None and math.isclose(optimum, case["objective"], rel_tol=1e-6, abs_tol=1e-6):
        return "agrees", ""
    return "WRONG", f"{optimum} against {case['objective']}"


def main(root):
    counts, by_category = Counter(), defaultdict(Counter)
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(root, Path(scratch, "cases"))
        for listing in sorted(copy.rglob("modellist.json")):
            for case in json.loads(listing.read_text()):
                options = {k: v for k, v in case.get("options", {}).items() if "comment" not in k}
                if "objective" in case and not OTHER_PROBLEM.search(str(options)):
                    verdict, detail = outcome(listing.parent, case)
                    counts[verdict] += 1
                    by_category[listing.parent.name][verdict] += 1
                    print(f"{verdict:8} {listing.parent.name}/{case['name']}  {detail}")
    for category, tally in {**by_category, "all": counts}.items():
        print(category, dict(tally))
    return counts["WRONG"] + counts["UNNAMED"] > 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    sys.exit(main(parser.parse_args().folder))
