"""Drive an engine's passes of layers: ever wider, until the memory allows no wider one."""

from collections.abc import Callable, Generator, Iterator

WIDENING = 4
# A schedule that a pass of this width cannot improve is likely the best, so a width is skipped.
_SETTLED_WIDTH = 2048

OnePass = Callable[[int], Generator[None, None, bool | None]]
"""This runs a pass of a width with its pauses, and may return True if it found nothing better."""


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
            skips = end.value and width >= _SETTLED_WIDTH and width * WIDENING**2 < widest
            width = min(width * (WIDENING**2 if skips else WIDENING), widest)
