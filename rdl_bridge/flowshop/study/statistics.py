"""Arrange times by instance, route and seed, and compute statistics on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

# These are the usual shifts. They keep the easiest instances from deciding a mean.
SECONDS_SHIFT, NODES_SHIFT = 10, 100
# A proof that took no measurable time counts as this long in a ratio.
_LEAST_SECONDS = 1e-6
# Times are compared to this many decimals, so that equal ones tie as they do on paper.
_DECIMALS = 9


class Case(NamedTuple):
    name: str
    machines: int
    jobs: int


def shifted_mean(values: np.ndarray, shift: float, axis: int | None = None) -> np.ndarray:
    """Give the geometric mean of the values plus the shift, less the shift."""
    return shift * np.expm1(np.log1p(values / shift).mean(axis))


@dataclass(frozen=True)
class Times:
    """These are arrays by [case, route, seed]. A failed run's seconds are NaN.

    A route that runs once, as the search does, has that run for every seed.
    """

    cases: Sequence[Case]
    routes: Sequence[str]
    seconds: np.ndarray
    proofs: np.ndarray
    nodes: np.ndarray
    limit: float

    @property
    def seeds(self) -> int:
        return int(self.seconds.shape[2])

    @cached_property
    def by_seed(self) -> np.ndarray:
        """Give the seconds of each run, where one with no proof counts as the limit."""
        return np.where(self.proofs | np.isnan(self.seconds), self.seconds, self.limit)

    @cached_property
    def counted(self) -> np.ndarray:
        """Give one time for each case and route, with the seeds combined."""
        if self.seeds == 1:
            return self.by_seed[:, :, 0]
        return shifted_mean(self.by_seed, SECONDS_SHIFT, axis=2)

    @cached_property
    def proven(self) -> np.ndarray:
        """Say for each case and route whether every seed gave a proof."""
        return np.asarray(self.proofs.all(axis=2))

    def of_routes(self, columns: Sequence[int]) -> "Times":
        arrays = (array[:, columns] for array in (self.seconds, self.proofs, self.nodes))
        seconds, proofs, nodes = arrays
        routes = [self.routes[column] for column in columns]
        return Times(self.cases, routes, seconds, proofs, nodes, self.limit)

    def rows(self, machines: int | None = None, jobs: int | None = None) -> list[int]:
        cases = enumerate(self.cases)
        return [n for n, c in cases if machines in (None, c.machines) and jobs in (None, c.jobs)]


class Wilcoxon(NamedTuple):
    """This is a signed-rank test's outcome.

    `first_slower` is the one-sided p for the first route taking longer.
    """

    pairs: int
    two_sided: float | None
    first_slower: float | None
    first_faster: float | None


def wilcoxon(times: Times, first: int, second: int, rows: Sequence[int]) -> Wilcoxon:
    """Test two routes' times.

    Pairs with equal times, such as two time-outs, or with a failed run are left out.
    """
    from scipy import stats

    counted = times.counted[list(rows)]
    differences = np.round(counted[:, first] - counted[:, second], _DECIMALS)
    differences = differences[np.nan_to_num(differences) != 0]
    if len(differences) < 2:
        return Wilcoxon(len(differences), None, None, None)
    sides = ("two-sided", "greater", "less")
    p = [float(stats.wilcoxon(differences, alternative=side).pvalue) for side in sides]
    return Wilcoxon(len(differences), *p)


def holm(p_values: Sequence[float]) -> list[float]:
    """Correct p-values for their number, by Holm's step-down method."""
    corrected, largest = [1.0] * len(p_values), 0.0
    for step, test in enumerate(np.argsort(p_values)):
        largest = max(largest, (len(p_values) - step) * p_values[test])
        corrected[test] = min(1.0, largest)
    return corrected


def mean_ranks(counted: np.ndarray) -> np.ndarray:
    """Rank the routes in each case, with the fastest as 1, and average each route's ranks."""
    from scipy import stats

    return stats.rankdata(np.round(counted, _DECIMALS), axis=1).mean(axis=0)


def seed_ratios(times: Times) -> np.ndarray:
    """Give, for each case and route, the slowest seed's time over the fastest's."""
    seconds = np.maximum(times.by_seed, _LEAST_SECONDS)
    return seconds.max(axis=2) / seconds.min(axis=2)


def performance_ratios(times: Times) -> np.ndarray:
    """Give Dolan and More's ratios: a proof's time over the fastest, or infinity with no proof."""
    seconds = np.where(times.proven, np.maximum(times.counted, _LEAST_SECONDS), np.inf)
    fastest = seconds.min(axis=1, keepdims=True)
    return seconds / np.where(np.isfinite(fastest), fastest, 1.0)
