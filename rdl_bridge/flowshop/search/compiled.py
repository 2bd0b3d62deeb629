"""Compile the search's inner loops with numba, once per machine.

Some private parts of numba make the loops compile, load and run faster. Each is used only where
it exists, and plain numba does the same work without it.
"""

import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _private(path: str) -> Any:
    """Look up a dotted name below `numba.core`. Return None if this numba does not have it."""
    member = numba
    for name in ("core", *path.split(".")):
        member = getattr(member, name, None)
    return member


def _flags(**private: bool) -> dict[str, Any]:
    """Return the flags for `njit`, with those of the private ones that this numba knows."""
    # The loops allocate nothing. Without numba's runtime they count no references either.
    wanted = {"_nrt": False, **private}
    known = {name: on for name, on in wanted.items() if _private(f"cpu.CPUTargetOptions.{name}")}
    return {"nogil": True, "error_model": "numpy", **known}


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and that is inlined into them."""
    return _for_kernels(function, is_inlined=True)


def subroutine(function: Function) -> Function:
    """Compile a long function that kernels seldom call, and so do not inline."""
    return _for_kernels(function, is_inlined=False)


def _for_kernels(function: Function, is_inlined: bool) -> Function:
    flags = _flags(forceinline=is_inlined, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    dispatcher = numba.njit(**flags)(function)
    if template := getattr(dispatcher, "get_call_template", None):
        # Otherwise numba compiles it again for each constant argument, which inlining folds anyway.
        dispatcher.get_call_template = lambda arguments, *rest: template(
            tuple(map(_without_constants, arguments)), *rest
        )
    return dispatcher


def _without_constants(kind: Any) -> Any:
    with suppress(AttributeError):
        if isinstance(kind, numba.types.Tuple):
            return numba.types.BaseTuple.from_types([_without_constants(item) for item in kind])
        return numba.types.unliteral(kind)
    return kind


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. numba caches it beside the source or for the user."""
    # numba notices a change to a kernel's own file, but not to the helpers that it calls. It names
    # its cache after the function, so the name takes in all the sources.
    function.__qualname__ += f"_{_digest_of_sources()}"
    flags = _flags(no_cfunc_wrapper=True)
    dispatcher = _cached(function, flags)
    if "_nrt" in flags:
        _load_without_compiler(dispatcher)
    return dispatcher


@cache
def _digest_of_sources() -> str:
    files = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def _cached(function: Function, flags: dict[str, Any]) -> Any:
    with suppress(RuntimeError):
        return numba.njit(cache=True, **flags)(function)
    # The install is read-only, and there is no home folder.
    with suppress(AttributeError, OSError, KeyError, RuntimeError), _temporary_cache_folder():
        return numba.njit(cache=True, **flags)(function)
    return numba.njit(**flags)(function)


@contextmanager
def _temporary_cache_folder() -> Iterator[None]:
    owner = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"rdl-bridge-{owner}")
    folder.mkdir(mode=0o700, exist_ok=True)
    # A cache is code, so it must not be one that somebody else can write.
    status = folder.lstat()
    if hasattr(os, "getuid") and (status.st_uid != owner or status.st_mode & 0o022):
        raise PermissionError(folder)
    chosen, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = chosen


def _load_without_compiler(dispatcher: Any) -> None:
    """Let a kernel load from the cache before numba has loaded all that it can compile.

    That takes longer than most solves, and finished code with no runtime needs none of it.
    """
    with suppress(AttributeError):
        store = dispatcher._cache
        directly, as_usual = store._load_overload, store.load_overload

        def load(signature: Any, context: Any) -> Any:
            try:
                loaded = directly(signature, context)
            except Exception:
                loaded = as_usual(signature, context)
            # While two processes fill the cache, its index may point to code for other types.
            is_for_these_types = loaded and tuple(loaded.signature.args) == tuple(signature)
            return loaded if is_for_these_types else None

        store.load_overload = load


@cache
def _tell_of_compiling() -> None:
    notice = "Compiling the search for this machine, once (under a minute for each kind of line)..."
    print(notice, file=sys.stderr)


@contextmanager
def notice_if_compiling(on_first: Callable[[], object] = lambda: None) -> Iterator[None]:
    """If numba finds no cached code, say so on standard error, and call `on_first` once."""
    listener, install = _private("event.Listener"), _private("event.install_listener")
    if listener is None or install is None:
        yield
        return

    class Notice(listener):  # type: ignore[misc, valid-type]
        has_begun = False

        def on_start(self, event: Any) -> None:
            if not self.has_begun:
                self.has_begun = True
                _tell_of_compiling()
                on_first()

        def on_end(self, event: Any) -> None:
            pass

    with install("numba:compile", Notice()):
        yield
