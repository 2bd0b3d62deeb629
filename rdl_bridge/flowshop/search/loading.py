"""Load a family's kernels from numba's cache. Where they are missing, compile them on two cores."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from itertools import product
from typing import NamedTuple

import numpy as np

from rdl_bridge.common import isolated
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.flowshop.problem.order_book import Order
from rdl_bridge.flowshop.search.compiled import notice_if_compiling
from rdl_bridge.flowshop.search.engine import Family
from rdl_bridge.flowshop.search.problem import Problem

FAMILIES = ("makespan", "forward")
_NEEDS_64_BITS = 2**30


class KindOfLine(NamedTuple):
    """Each kind of line has compiled code of its own."""

    family: str
    is_real_line: bool
    has_64_bits: bool

    def __str__(self) -> str:
        line = "changeovers or buffers" if self.is_real_line else "a plain line"
        orders = ", with orders or down time" * (self.family == "forward")
        return f"{line}{orders}{', in 64 bits' * self.has_64_bits}"


_loaded: set[KindOfLine] = set()


def family_named(name: str) -> Family:
    return import_module(f"{__package__}.{name}.family").FAMILY


def all_kinds() -> list[KindOfLine]:
    """List the kinds, with the usual ones first."""
    switches = product((False, True), FAMILIES, (False, True))
    return [KindOfLine(family, is_real, is_wide) for is_wide, family, is_real in switches]


def kind_of(family: str, problem: Problem) -> KindOfLine:
    return KindOfLine(family, problem.is_real_line, problem.dtype is not np.int32)


def _steps(kind: KindOfLine) -> list[Callable[[], object]]:
    """List the runs on a tiny problem of this kind that together use every kernel."""
    instance = replace(
        numbered([[1, 3], [2, _NEEDS_64_BITS if kind.has_64_bits else 1], [1, 1]]),
        buffers=(0,) if kind.is_real_line else (),
        orders=(Order("O1", "T1", 1, 1),) if kind.family == "forward" else (),
    )
    return family_named(kind.family).trial_runs(Problem(instance))


def load(*kinds: KindOfLine, announce: Callable[[KindOfLine], object] = lambda kind: None) -> None:
    # A family's kinds share code. In this order, the helper process begins with the other family.
    missing = sorted(
        (kind for kind in kinds if kind not in _loaded),
        key=lambda kind: FAMILIES.index(kind.family),
    )
    if not missing:
        return
    helpers = ExitStack()
    with helpers, notice_if_compiling(lambda: helpers.enter_context(_helper_process(missing))):
        for kind in missing:
            announce(kind)
            for step in _steps(kind):
                step()
            _loaded.add(kind)


@contextmanager
def _helper_process(kinds: list[KindOfLine]) -> Iterator[None]:
    """Let a child compile the steps from the last one back. We then find those in the cache."""
    command, environment = isolated.python_command(__name__)
    numbers = [str(all_kinds().index(kind)) for kind in kinds]
    child = None
    # A failed helper only costs time.
    with suppress(OSError):
        if (os.cpu_count() or 1) > 1 and not getattr(sys, "frozen", False):
            child = subprocess.Popen(
                [*command, *numbers],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    try:
        yield
    finally:
        if child:
            child.kill()
            child.wait()


if __name__ == "__main__":
    for number in reversed(sys.argv[1:]):
        for run in reversed(_steps(all_kinds()[int(number)])):
            run()
