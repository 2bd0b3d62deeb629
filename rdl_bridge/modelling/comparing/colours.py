"""Hash numbers, rows and columns. A hash only proposes a match, and never proves one."""

import numpy as np

# These are the constants of the SplitMix64 generator.
_STEP, _FIRST, _SECOND = map(
    np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)


def mixed(*parts: np.ndarray) -> np.ndarray:
    """Hash some arrays of whole numbers, place by place."""
    hashed = np.zeros(len(parts[0]), np.uint64)
    for part in parts:
        hashed += part.astype(np.uint64, copy=False)
        hashed += _STEP
        hashed ^= hashed >> np.uint64(30)
        hashed *= _FIRST
        hashed ^= hashed >> np.uint64(27)
        hashed *= _SECOND
        hashed ^= hashed >> np.uint64(31)
    return hashed


def summed(owners: np.ndarray, hashes: np.ndarray, size: int) -> np.ndarray:
    """Hash each owner's items, in whatever order they come."""
    total = np.zeros(size, np.uint64)
    np.add.at(total, owners, hashes)
    return total


def are_close(left: np.ndarray, right: np.ndarray, tolerance: float) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        is_near = np.abs(left - right) <= tolerance * np.minimum(np.abs(left), np.abs(right))
    return (left == right) | (is_near & np.isfinite(left))


def classes(values: np.ndarray, tolerance: float) -> np.ndarray:
    """Number the values so that those within the tolerance of each other share a number."""
    codes, distinct = numbered(values + 0.0)
    order = np.argsort(distinct)
    ascending, numbers = distinct[order], np.zeros(len(distinct), np.int64)
    numbers[order[1:]] = np.cumsum(~are_close(ascending[1:], ascending[:-1], tolerance))
    return numbers[codes]


def numbered(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each value's position among the distinct ones, and those."""
    import pandas as pd

    return pd.factorize(values)  # type: ignore[no-any-return]


def counts_by_side(
    colours: np.ndarray, is_second: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Number the colours, and count each in the first model and in the second."""
    codes, distinct = numbered(colours)
    first, second = (
        np.bincount(codes[side], minlength=len(distinct)) for side in (~is_second, is_second)
    )
    return codes, first, second


def paired(
    codes: np.ndarray, is_second: np.ndarray, is_wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Pair the wanted items of equal code in their order. Both sides must have as many of each."""
    first, second = (np.flatnonzero(is_wanted & side) for side in (~is_second, is_second))
    return first[np.argsort(codes[first], kind="stable")], second[
        np.argsort(codes[second], kind="stable")
    ]
