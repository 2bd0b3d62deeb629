"""Choose the chains of operations whose lengths bound the makespan well.

A track gives each type a machine. In any schedule, a chain of operations passes the middle of each
lot on its type's machine, and the makespan is at least as long. From the middle of one lot to that
of the next, the longest such chain depends only on the two types. So a track turns the line into a
cost for each succession, which a `Tour` can bound. A track that stays on one machine gives that
machine's load and changeovers. One that moves can follow each type's own bottleneck.
"""

from collections.abc import Iterator

import numpy as np

from rdl_bridge.flowshop.search import lot_matrices
from rdl_bridge.flowshop.search.engine import MILLISECOND
from rdl_bridge.flowshop.search.makespan import tours
from rdl_bridge.flowshop.search.problem import Problem

Track = tuple[int, ...]

# A track keeps within so many neighbouring machines. On a longer line, a few windows are tried.
_WINDOW, _MOST_WINDOWS = 8, 2
# Windows are ranked by the work on each type's slowest machine among so many in their middle.
_CORE = 4
_MOST_ROUNDS, _MOST_SWEEPS = 12, 4
# Every succession gets this small weight, so that a track avoids steps between machines that no
# chain of operations can take.
_LEAST_FLOW, _IMPOSSIBLE = 1e-3, -1e30
_NUMPY_CALLS_EFFORT = 25_000


class Tracks:
    """This class knows the two halves of each type's lot, and tries tracks between them."""

    def __init__(self, problem: Problem) -> None:
        self._problem, machines = problem, problem.machines
        shape = problem.types, problem.size, problem.size
        self.first_halves: np.ndarray = np.empty(shape, np.int64)
        self._second_halves: np.ndarray = np.empty(shape, np.int64)
        self.changeovers = np.zeros((problem.types + 1, problem.types, problem.size), np.int64)
        self.changeovers[:, :, :machines] = problem.changeovers
        self._ceiling = problem.dtype(problem.horizon + 1)
        self.costs: dict[Track, np.ndarray] = {}
        self.bounds: dict[Track, int] = {}

    @staticmethod
    def window_effort(problem: Problem) -> int:
        """Estimate the effort of finding all the chains within one window."""
        ends, width = problem.types + 1, min(problem.machines, _WINDOW)
        return ends * (_NUMPY_CALLS_EFFORT + ends * width**2 * problem.size)

    def tour(self, track: Track, groups: int) -> tours.Tour:
        return tours.of(self.costs[track], self._problem.counts, groups, self._ceiling)

    def best(self, count: int) -> list[Track]:
        return sorted(self.bounds, key=self.bounds.__getitem__, reverse=True)[:count]

    def explore(self, groups: int) -> Iterator[int]:
        """Try tracks, and enter them in `bounds`. Yield the effort of each step."""
        problem = self._problem
        for kind in range(problem.types):
            yield self._halve(kind)
        for window in self._windows():
            width = len(window)
            links = np.zeros((problem.types + 1, problem.types + 1, width, width), np.int64)
            for kind in range(problem.types + 1):
                self._fill_links(links[kind], kind, window)
                yield self.window_effort(problem) // len(links)
            yield from self._play(links, window, groups)

    def _halve(self, kind: int) -> int:
        """Fill in the matrices of a type's two halves, and return the effort."""
        problem, machines = self._problem, self._problem.machines
        times, size = problem.times[kind], int(problem.sizes[kind])
        jobs = (size + 1) // 2, size // 2
        halves = lot_matrices.matrices(np.array([times, times]), np.array(jobs), problem.places)
        self.first_halves[kind], self._second_halves[kind] = halves
        if size == 1:
            # This lot has no second half, but its job still has to pass the later machines.
            ends, is_onward = times.cumsum(), np.tri(machines, dtype=bool)
            onward = np.where(is_onward, ends[:, None] - ends, lot_matrices.NEVER)
            self._second_halves[kind, :machines, :machines] = onward
        seconds = lot_matrices.seconds_needed(problem.places, jobs)
        return _NUMPY_CALLS_EFFORT + int(1000 * seconds * MILLISECOND)

    def _windows(self) -> list[range]:
        problem = self._problem
        if problem.machines <= _WINDOW:
            return [range(problem.machines)]
        cores = np.lib.stride_tricks.sliding_window_view(problem.work, _CORE, axis=1)
        ranked = (-problem.counts @ cores.max(axis=2)).argsort(kind="stable") + _CORE // 2
        windows: list[range] = []
        for middle in (int(ranked[0]), int(problem.loads.argmax()), *ranked.tolist()):
            if len(windows) < _MOST_WINDOWS and not any(middle in window for window in windows):
                first = min(max(middle - _WINDOW // 2, 0), problem.machines - _WINDOW)
                windows.append(range(first, first + _WINDOW))
        return windows

    def _fill_links(self, links: np.ndarray, kind: int, window: range) -> None:
        """Fill in the longest chains from a type or the start, as [to, machine, to's machine]."""
        problem, machines = self._problem, slice(window.start, window.stop)
        into = self.first_halves[:, machines] + self.changeovers[kind, :, None]
        if kind == problem.types:
            links[:-1] = (into + problem.origin[: problem.size]).max(axis=2)[:, None]
            return
        out_of = self._second_halves[kind, :, machines].T
        links[:-1] = (into[:, None] + out_of[:, None]).max(axis=3)
        links[-1] = out_of[:, problem.machines - 1, None]

    def _play(self, links: np.ndarray, window: range, groups: int) -> Iterator[int]:
        """Try each machine alone, and then the longest tracks for the cheapest sequences so far."""
        types, effort = self._problem.types, tours.effort(self._problem.types, groups)
        singles = np.arange(len(window))[:, None].repeat(types, axis=1)
        played = []
        for single in singles:
            played.append(self._tried(links, single, window, groups))
            yield effort
        best = max(filter(None, played), key=lambda tour: tour.bound, default=None)
        if best is None:
            return
        flows, lengths = [best.flow], np.where(links < 0, _IMPOSSIBLE, links)
        starts = np.r_[singles, self._slowest(window)]
        for _ in range(_MOST_ROUNDS):
            answers = _longest(lengths, np.mean(flows, axis=0) + _LEAST_FLOW, starts)
            yield _MOST_SWEEPS * types * (_NUMPY_CALLS_EFFORT + answers.size * len(window))
            tried = (self._tried(links, answer, window, groups) for answer in answers)
            if (tour := next(filter(None, tried), None)) is None:
                return
            flows.append(tour.flow)
            yield effort

    def _slowest(self, window: range) -> np.ndarray:
        """List tracks that put each type on its slowest machine among a few."""
        work = self._problem.work[:, window.start : window.stop]
        firsts = range(max(len(window) - _CORE, 0) + 1)
        return np.array([first + work[:, first : first + _CORE].argmax(axis=1) for first in firsts])

    def _tried(
        self, links: np.ndarray, within: np.ndarray, window: range, groups: int
    ) -> tours.Tour | None:
        """Bound a track within a window, unless it is known or no chain follows it."""
        track, at = tuple((within + window.start).tolist()), np.r_[within, 0]
        kinds = np.arange(len(at))
        costs = links[kinds[:, None], kinds, at[:, None], at]
        if costs.min() < 0 or track in self.bounds:
            return None
        self.costs[track] = np.minimum(costs, self._ceiling)
        tour = self.tour(track, groups)
        self.bounds[track] = tour.bound
        return tour


def _longest(lengths: np.ndarray, flow: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Improve tracks type by type, for a flow of successions. Return them, the longest first."""
    weighted = lengths * flow[:, :, None, None]
    kinds = np.arange(len(flow))
    repeats = np.diagonal(weighted[kinds, kinds], axis1=1, axis2=2).copy()
    # This is [type, other type, the other's machine, own machine], for both directions together.
    pairs = weighted.transpose(0, 1, 3, 2) + weighted.transpose(1, 0, 2, 3)
    pairs[kinds, kinds] = 0
    tracks = np.c_[starts, np.zeros(len(starts), int)]
    for _ in range(_MOST_SWEEPS):
        before = tracks.copy()
        for kind in kinds[:-1]:
            tracks[:, kind] = (pairs[kind, kinds, tracks].sum(axis=1) + repeats[kind]).argmax(
                axis=1
            )
        if (tracks == before).all():
            break
    totals = weighted[kinds[:, None], kinds, tracks[:, :, None], tracks[:, None]].sum(axis=(1, 2))
    return tracks[(-totals).argsort(kind="stable"), :-1]
