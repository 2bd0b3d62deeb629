"""Run native code on users' files in a child process, which may crash, hang or swell in safety.

The child stays for the next call, since starting it costs more than most calls do.
"""

import atexit
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, TypeVar

import psutil

Value = TypeVar("Value")

_POLL_SECONDS = 0.02
# The child may hold this much before a call, which does not count against its limit.
_OWN_BYTES = 100 * 2**20


class CrashError(Exception):
    """The child died."""


class OverdueError(Exception):
    """The time ran out."""


def python_command(module: str) -> tuple[list[str], dict[str, str]]:
    """Build a command that runs a module with our own search path, and its environment."""
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    environment = {**os.environ, "PYTHONPATH": paths, "PYTHONIOENCODING": "utf-8"}
    return [sys.executable, "-u", "-P", "-m", module], environment


class _Child:
    def __init__(self) -> None:
        command, environment = python_command(__name__)
        # A session of its own, so that a terminal's Ctrl-C comes to us alone.
        self.process = subprocess.Popen(
            command,
            env={**environment, "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=os.name != "nt",
        )
        self.owner, self._answers = os.getpid(), queue.SimpleQueue[Any]()
        threading.Thread(target=self._listen, args=(self.process.stdout,), daemon=True).start()

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._answers.put(pickle.load(pipe))
        self._answers.put(None)

    def ask(self, request: bytes, seconds: float, megabytes: float) -> tuple[bool, Any]:
        assert self.process.stdin is not None
        end, held = time.monotonic() + seconds, None
        with suppress(OSError):
            self.process.stdin.write(request)
            self.process.stdin.flush()
        while True:
            with suppress(queue.Empty):
                if (answer := self._answers.get(timeout=_POLL_SECONDS)) is None:
                    raise CrashError
                return answer
            if time.monotonic() > end:
                raise OverdueError
            with suppress(psutil.Error):
                now = psutil.Process(self.process.pid).memory_info().rss
                held = min(held or now, now, _OWN_BYTES)
                if now - held > megabytes * 2**20:
                    raise MemoryError

    def end(self) -> None:
        if self.owner == os.getpid():
            self.process.kill()
            self.process.wait()
            with suppress(OSError):
                self.process.stdin.close()  # type: ignore[union-attr]


_idle: list[_Child] = []


@atexit.register
def _end_idle() -> None:
    for child in _idle:
        child.end()


def _take() -> _Child:
    with suppress(IndexError):
        while True:
            child = _idle.pop()
            if child.owner == os.getpid() and child.process.poll() is None:
                return child
            child.end()
    return _Child()


def _working_folder() -> str:
    """Name our working folder, or the root if that has been deleted."""
    try:
        return os.getcwd()
    except OSError:
        return os.sep


def call(
    function: Callable[..., Value], *arguments: object, seconds: float, megabytes: float
) -> Value:
    """Call a function in a child process.

    This raises what the function does, or CrashError, OverdueError or MemoryError.
    """
    request = pickle.dumps((function, arguments, _working_folder(), seconds, megabytes))
    child = _take()
    try:
        succeeded, value = child.ask(request, seconds, megabytes)
    except BaseException:
        child.end()
        raise
    _idle.append(child)
    if not succeeded:
        raise value
    return value


def _limit(seconds: float, megabytes: float) -> None:
    """Limit this process, in case of one huge allocation between two looks, or a killed parent."""
    if sys.platform == "win32":
        return
    import resource

    wanted = {
        resource.RLIMIT_CPU: time.process_time() + 2 * min(seconds, 1e8) + 5,
        resource.RLIMIT_AS: psutil.Process().memory_info().vms + (2 * megabytes + 1024) * 2**20,
        resource.RLIMIT_CORE: 0,
    }
    for kind, soft in wanted.items():
        with suppress(OSError, ValueError, OverflowError):
            resource.setrlimit(kind, (math.ceil(soft), resource.getrlimit(kind)[1]))


def _serve() -> None:
    # Native code may print, which must not get between the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while True:
        try:
            function, arguments, folder, seconds, megabytes = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        _limit(seconds, megabytes)
        # A child is used again, perhaps after the folder that it began in has gone.
        with suppress(OSError):
            os.chdir(folder)
        try:
            answer = True, function(*arguments)
        except Exception as error:
            answer = False, error
        answers.write(pickle.dumps(answer))
        answers.flush()


if __name__ == "__main__":
    _serve()
