"""Carry a text in a workbook's hidden sheet, in cells that no spreadsheet program will change."""

import base64
import binascii
import zlib
from collections.abc import Iterable

from rdl_bridge import limits
from rdl_bridge.errors import InputError

TITLE = "rdl-bridge"
_HEADER = "This sheet holds the plan's data, for replanning. Do not change it."
_CELL_LENGTH = 30_000


def rows_of(text: str) -> list[list[str]]:
    packed = base64.b64encode(zlib.compress(text.encode())).decode()
    return [
        [_HEADER],
        *([packed[n : n + _CELL_LENGTH]] for n in range(0, len(packed), _CELL_LENGTH)),
    ]


def text_of(cells: Iterable[str], source: str) -> str:
    """Unpack the cells below the header."""
    try:
        unpacker = zlib.decompressobj()
        content = unpacker.decompress(base64.b64decode("".join(cells)), limits.FILE_BYTES + 1)
        limits.check(f"{source}: bytes in the sheet {TITLE}", len(content), limits.FILE_BYTES)
        if unpacker.eof:
            return content.decode()
    except (zlib.error, UnicodeError, binascii.Error):
        pass
    raise InputError(f"{source}: the hidden sheet {TITLE} is damaged")
