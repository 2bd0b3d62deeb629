import gc
import json
import os
import signal
import sys
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from support import ROOT, TABLE, USUAL_EXAMPLES

import rdl_bridge as rdl

STANDINS = Path(__file__).parent / "standins"

os.environ["MPLBACKEND"] = "Agg"
# Child processes run the checkout from any folder, and so share its compiled search.
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")]))
# A shell's background job ignores Ctrl-C, and would pass that on to the commands under test.
signal.signal(signal.SIGINT, signal.default_int_handler)
# At its default threshold, the garbage collector takes a twentieth of the tests' time.
gc.set_threshold(50_000)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=USUAL_EXAMPLES,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.register_profile(
    "thorough", settings.get_profile("seeded"), max_examples=4 * USUAL_EXAMPLES
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Leave most cases of a `sampled` test to the exhaustive run."""
    seen = Counter()
    for item in items:
        marker = item.get_closest_marker("sampled")
        if marker and marker.kwargs.get("among", "") in item.name:
            test = item.path, item.originalname
            if seen[test] % marker.kwargs["every"]:
                item.add_marker(pytest.mark.exhaustive)
            seen[test] += 1


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "line.csv"
    path.write_text(TABLE)
    return path


@pytest.fixture
def small(table):
    return rdl.read(table)


def _program(folder, name, script):
    """An executable that runs a Python script."""
    if sys.platform == "win32":
        path = folder / f"{name}.bat"
        path.write_text(f'@"{sys.executable}" "{script}" %*\n')
    else:
        path = folder / name
        path.write_text(f'#!/bin/sh\nexec "{sys.executable}" "{script}" "$@"\n')
        path.chmod(0o755)
    return path


@pytest.fixture
def standins(monkeypatch, tmp_path_factory):
    """Puts stand-ins in the place of the vendors' programs. Call it to script their behaviour."""
    from rdl_bridge.modelling.backends.gams import launchers, licences

    folder = tmp_path_factory.mktemp("standins")
    monkeypatch.setattr(launchers, "_working", {})
    executable = _program(folder, "gams-standin", STANDINS / "gams_standin.py")
    monkeypatch.setenv("RDL_BRIDGE_GAMS", str(executable))
    _program(folder, "ampl", STANDINS / "ampl_standin.py")
    monkeypatch.setenv("GAMSPY_LICENSE_PATH", "")
    monkeypatch.setattr(licences, "of_user", lambda: os.environ["GAMSPY_LICENSE_PATH"] or None)
    for driver in ("cplex", "cplexasl", "highs", "gurobi", "scip"):
        _program(folder, driver, STANDINS / "driver_standin.py")
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    # Child processes inherit sys.path, which is how the doubles reach them.
    for site in (STANDINS, STANDINS / "site"):
        monkeypatch.syspath_prepend(site)

    def script(**behaviour):
        monkeypatch.setenv("STANDIN_SCRIPT", json.dumps(behaviour))
        return folder

    script()
    return script
