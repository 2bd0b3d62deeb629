"""Compile the checkout's search for plain and real lines, without orders or with `--orders`."""

import sys
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import rdl_bridge as rdl

orders = [("O1", "T1", 1, 1)] if "--orders" in sys.argv else []
for places in (None, 1):
    instance = rdl.generate(seed=1).with_line(buffers=places)
    rdl.solve(replace(instance, orders=orders), time_limit=0.01)
