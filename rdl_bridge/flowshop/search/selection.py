"""Select the best rows of a table, for every search that keeps only so many, or draw at random."""

import math

import numpy as np

from rdl_bridge.flowshop.search.compiled import helper

SCORE, BOUND = 0, 1
"""A table of nodes has these two columns first. A lower score is better."""
UNLIMITED = 2**62
"""This value is above every score and every bound."""
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)


@helper
def _threshold(nodes: np.ndarray, count: int, width: int, sample: int) -> tuple[int, int]:
    """Find the score at which about `width` rows are reached, and how many fit with that score."""
    step, low, high, below = 1 + count // sample, UNLIMITED, 0, 0
    for n in range(0, count, step):
        low, high = min(low, nodes[n, SCORE]), max(high, nodes[n, SCORE])
    while low < high:
        middle, within = (low + high) // 2, 0
        for n in range(0, count, step):
            within += step * (nodes[n, SCORE] <= middle)
        if within < width:
            low, below = middle + 1, within
        else:
            high = middle
    return low, width - below


@helper
def cut_all_but_best(nodes: np.ndarray, count: int, width: int, sample: int) -> tuple[int, int]:
    """Keep about the best `width` of `count` rows, and no more. The rest get an UNLIMITED score.

    The threshold comes from at most `sample` rows, so that a large table cannot hold up a stop.
    Return that threshold, and the least bound that was cut.
    """
    threshold, ties = _threshold(nodes, count, width, sample)
    kept, cut_bound = 0, UNLIMITED
    for n in range(count):
        ties -= nodes[n, SCORE] == threshold
        if kept < width and nodes[n, SCORE] < threshold + (ties >= 0):
            kept += 1
        else:
            nodes[n, SCORE], cut_bound = UNLIMITED, min(cut_bound, nodes[n, BOUND])
    return threshold, cut_bound


@helper
def random_below(state: np.ndarray, at: int, below: int) -> int:
    """Draw a whole number from 0 up to `below`, with Knuth's 64-bit congruential generator."""
    # The product is unsigned, since the compiler assumes that a signed one never overflows.
    state[at] = np.int64(np.uint64(state[at]) * _MULTIPLIER + _INCREMENT)
    return ((state[at] >> 33) & 0x7FFFFFFF) * below >> 31


@helper
def random_loss(state: np.ndarray, at: int, temperature: float) -> float:
    """Draw the largest loss that a walk accepts at this temperature, by Metropolis's rule."""
    return -temperature * math.log((1 + random_below(state, at, 2**30)) / 2**30)
