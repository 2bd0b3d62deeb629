"""Run a solver's native code so that Ctrl-C can stop it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar
from threading import Event
from typing import TypeVar

_Value = TypeVar("_Value")
# Only the main thread receives Ctrl-C. It passes that on to its workers through this event.
_stop_request: ContextVar[Event | None] = ContextVar("stop_request", default=None)


def run_interruptibly(work: Callable[[], object], cancel: Callable[[], object]) -> bool:
    """Run native code on a thread, as Python sees Ctrl-C only between its own instructions.

    Returns whether it was interrupted.
    """
    interrupted, stop = False, _stop_request.get()
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        while not future.done():
            try:
                wait([future], timeout=0.1)
                if stop and stop.is_set():
                    raise KeyboardInterrupt
            except KeyboardInterrupt:
                interrupted = True
                cancel()
    future.result()
    return interrupted


def in_parallel(tasks: Sequence[Callable[[], _Value]]) -> list[_Value]:
    """Run each task on a thread of its own. Ctrl-C stops the solvers of all."""
    stop = Event()
    with ThreadPoolExecutor(len(tasks), initializer=_stop_request.set, initargs=(stop,)) as pool:
        futures = [pool.submit(task) for task in tasks]
        if run_interruptibly(lambda: wait(futures), stop.set):
            raise KeyboardInterrupt
    return [future.result() for future in futures]
