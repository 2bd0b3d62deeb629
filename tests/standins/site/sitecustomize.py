"""Gives the vendors' worker processes their stand-ins."""

import gc
import os
import sys

# These processes spend most of their short lives on imports, which leave little garbage.
gc.disable()

if sys.orig_argv[-1].endswith("gamspy_worker"):
    import gamspy._container
    from engine_double import RunningEngine

    gamspy._container.create_execution_engine = RunningEngine

if sys.orig_argv[-1].endswith("ampl.worker"):
    # amplpy puts any installed modules first on PATH, where they would hide the stand-in.
    path = os.environ["PATH"]
    import amplpy  # noqa: F401

    os.environ["PATH"] = path
