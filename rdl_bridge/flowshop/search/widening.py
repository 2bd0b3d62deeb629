"""Drive an engine's passes of layers: ever wider, until the memory allows no wider one."""

from collections.abc import Callable, Generator, Iterator

_WIDENING = 4
# If a pass of this width finds no better schedule, the best is likely optimal, so the next width is
# skipped to reach the proof sooner.
_SETTLED_WIDTH = 2048

OnePass = Callable[[int], Generator[None, None, bool | None]]
"""This runs a pass of a width with its pauses, and may return True if it has gained nothing."""


def ever_wider(
    one_pass: OnePass, first: int, widest: int, is_done: Callable[[], bool] = lambda: False
) -> Iterator[None]:
    """Run the passes. One is given up at its next pause once the work `is_done`."""
    width = min(first, widest)
    while not is_done():
        pauses = one_pass(width)
        try:
            while not is_done():
                yield next(pauses)
        except StopIteration as end:
            if width == widest:
                return
            skips = end.value and width >= _SETTLED_WIDTH and width * _WIDENING**2 < widest
            width = min(width * (_WIDENING**2 if skips else _WIDENING), widest)
