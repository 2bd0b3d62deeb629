"""Find the GAMS systems on this machine."""

import glob
import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress

from rdl_bridge.modelling.backends.gams import licences

_USUAL_FOLDERS = {
    "win32": ("C:/GAMS/*", "C:/GAMS/win64/*", "C:/Program Files/GAMS/*"),
    "darwin": (
        "/Library/Frameworks/GAMS.framework/Versions/*/Resources",
        "/Applications/GAMS*/GAMS Terminal.app/Contents/MacOS",
        "/Applications/GAMS*/sysdir",
    ),
}
_ANYWHERE = ("/opt/[Gg][Aa][Mm][Ss]*", "/usr/local/gams*", "~/[Gg][Aa][Mm][Ss]*", "~/opt/gams*")


def bundled() -> str | None:
    folder = licences.bundled_folder()
    return shutil.which("gams", path=folder) if folder else None


def installed() -> list[str]:
    """List the GAMS system on PATH, and the likeliest one elsewhere."""
    elsewhere = (shutil.which("gams", path=folder) for folder in _folders())
    programs = [
        shutil.which("gams"),
        next((path for path in elsewhere if path and path != bundled()), None),
    ]
    by_file = {os.path.realpath(path): os.path.abspath(path) for path in reversed(programs) if path}
    by_file.pop(os.path.realpath(bundled() or os.devnull), None)
    return list(by_file.values())[::-1]


def _folders() -> Iterator[str]:
    """List where GAMS's own API looks, and then the usual places, newest release first."""
    if sys.platform == "win32":
        import winreg

        for root in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with suppress(OSError):
                yield winreg.QueryValue(root, r"Software\Classes\gams.location")
    for variable in ("GAMSDIR", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"):
        yield from filter(None, os.environ.get(variable, "").split(os.pathsep))
    patterns = [*_USUAL_FOLDERS.get(sys.platform, ()), *_ANYWHERE, *(f"{p}/*" for p in _ANYWHERE)]
    folders = [path for pattern in patterns for path in glob.glob(os.path.expanduser(pattern))]
    # A GAMS system has these definitions, and a folder of models has not.
    systems = [folder for folder in folders if os.path.isfile(os.path.join(folder, "optgams.def"))]
    yield from sorted(
        systems,
        key=lambda path: list(map(int, re.findall("[0-9]+", path.lower().partition("gams")[2]))),
        reverse=True,
    )
