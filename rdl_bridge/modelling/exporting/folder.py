"""Hold the files of an export, prove that they have their source's model, and write them."""

import time
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rdl_bridge.common import atomic
from rdl_bridge.common.wording import some
from rdl_bridge.errors import (
    ExportError,
    InputError,
    InputWarning,
    OutOfTimeError,
    TooLargeError,
)
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling import opening
from rdl_bridge.modelling.ampl.syntax import AmplSyntaxError, NeedsAmplError
from rdl_bridge.modelling.comparing.judging import Side, compare
from rdl_bridge.modelling.gams.reader.place import UnparsedError, UnsupportedError
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.options import TIME_LIMIT
from rdl_bridge.modelling.protocols import ModelText

TARGETS = ("gams", "ampl", "mps", "lp")
_FINDINGS_SHOWN = 2


def check_target(to: str) -> None:
    if to not in TARGETS:
        raise InputError(f"cannot export to {to!r}: use {', '.join(TARGETS)}")


@dataclass
class Folder:
    """`main` is the file to start with, by `command`. `remarks` are for the user.

    `source` is the matrix that the files must give, or None if our reader cannot build it.
    """

    files: dict[str, bytes]
    main: str
    source: Matrix | None
    command: str = ""
    remarks: list[str] = field(default_factory=list)

    def check(self) -> None:
        """Read the files as any user's, and raise ExportError unless `diff` finds them the same."""
        if self.source is None:
            return
        deadline = time.monotonic() + TIME_LIMIT
        try:
            sides = [Side("the source", self.source), Side("the export", self._read_back())]
        except TooLargeError as error:
            raise TooLargeError(
                f"nothing was written, as it could not be checked: {error}"
            ) from None
        except InputError as error:
            raise ExportError(str(error)) from None
        report = compare(sides, deadline, solves=False)
        if report.verdict != "same" and time.monotonic() > deadline:
            raise OutOfTimeError("nothing was written, as the time ran out in its check")
        if report.verdict != "same":
            raise ExportError(some(report.differences, _FINDINGS_SHOWN))

    def _read_back(self) -> Matrix:
        with atomic.scratch_folder() as scratch, warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            for name, content in self.files.items():
                (scratch / name).parent.mkdir(parents=True, exist_ok=True)
                (scratch / name).write_bytes(content)
            return opening.opened(scratch / self.main).matrix(Allowance(TIME_LIMIT))

    def write(self, path: atomic.PathLike, inputs: Sequence[atomic.PathLike]) -> list[Path]:
        """Write all files, or none if one cannot be written or is one of the `inputs`."""
        paths = [Path(path, name) for name in self.files]
        for target in paths:
            atomic.make_folder(target.parent)
            atomic.check_file(target, inputs)
        for target, content in zip(paths, self.files.values()):
            atomic.write(target, content)
        for remark in self.remarks:
            warnings.warn(InputWarning(remark), stacklevel=1)
        return paths


def first_matrix(text: ModelText) -> tuple[Matrix | None, list[str]]:
    """Give the matrix for a copy in a model's own language, or else a remark that there is none."""
    try:
        return text.matrix(Allowance(TIME_LIMIT)), []
    except (
        UnsupportedError,
        UnparsedError,
        NeedsAmplError,
        AmplSyntaxError,
        TooLargeError,
    ) as error:
        return None, [f"the export was not checked, as our own reader cannot build it: {error}"]


def lines_of(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()
