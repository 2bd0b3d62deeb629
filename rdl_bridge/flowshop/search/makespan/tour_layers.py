"""Prove the optimum of a real line by dynamic programming, bounded by tours along tracks."""

from collections.abc import Generator, Iterator

from rdl_bridge.flowshop.search import layering, lot_matrices, passes
from rdl_bridge.flowshop.search.engine import MILLISECOND, PausingEngine
from rdl_bridge.flowshop.search.lanes import WIDTH, padded
from rdl_bridge.flowshop.search.makespan import tour_pass, tours
from rdl_bridge.flowshop.search.makespan.tracks import Tracks
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.widening import ever_wider

# Beyond these sizes, trying tracks takes too long. Beyond these times, its sums could overflow.
_MOST_TYPES, _LARGEST_STATE, _LONGEST_HORIZON = 128, 256, 2**40
# Tracks are tried with this many groups. Passes from this width on get tours with the most.
_FIRST_GROUPS, _WIDTH_FOR_ALL_GROUPS = 11, 256
_FIRST_WIDTH = 8
# The bounds say little before about so many tracks have been tried.
_WARM_UP_TOURS = 12
# Building the tables takes up to this many times what they hold in the end.
_BUILDING_FACTOR = 4


class TourLayers(PausingEngine):
    """This engine looks for good tracks, and then runs ever wider passes."""

    def __init__(self, problem: Problem, memory: int) -> None:
        super().__init__()
        self._problem, left = problem, memory - self.bytes_needed(problem)
        self._widest = passes.widest(left, problem.origin.nbytes, problem.types, problem.lots)
        trying = _WARM_UP_TOURS * tours.effort(problem.types, _FIRST_GROUPS)
        halving = lot_matrices.seconds_needed(problem.places, problem.sizes.tolist())
        self.warm_up = 1000 * halving * MILLISECOND + Tracks.window_effort(problem) + trying

    @staticmethod
    def suits(problem: Problem) -> bool:
        """Say whether the line has successions that matter, and is within the engine's limits."""
        is_small = problem.types <= _MOST_TYPES and problem.size <= _LARGEST_STATE
        has_successions = problem.has_changeovers or problem.has_buffers
        return has_successions and is_small and problem.horizon < _LONGEST_HORIZON

    @staticmethod
    def bytes_needed(problem: Problem) -> int:
        types, size = padded(problem.types + 1), problem.size
        walks = tour_pass.MOST_TRACKS * WIDTH << min(problem.types, tours.MOST_GROUPS)
        return _BUILDING_FACTOR * 8 * (walks // 2 + types * size**2 + types**2 * (size + 64))

    def _run(self) -> Iterator[None]:
        problem, budget = self._problem, self._budget
        tracks = Tracks(problem)
        for effort in tracks.explore(_FIRST_GROUPS):
            budget.effort -= effort
            yield from self._report_bound(max(tracks.bounds.values(), default=0))
        digits = layering.digits_for(problem.counts)
        if digits is None or self._widest < _FIRST_WIDTH:
            yield from self._tables(tracks, tours.MOST_GROUPS)
            return
        groups = min(_FIRST_GROUPS, problem.types)
        tables = yield from self._tables(tracks, _FIRST_GROUPS)

        def one_pass(width: int) -> Generator[None, None, None]:
            nonlocal groups, tables
            if width >= _WIDTH_FOR_ALL_GROUPS and groups < min(tours.MOST_GROUPS, problem.types):
                groups = tours.MOST_GROUPS
                tables = yield from self._tables(tracks, groups)
            findings = yield from tour_pass.tour_pass(problem, digits, tables, width, budget)
            yield from self._report(findings)

        yield from ever_wider(one_pass, _FIRST_WIDTH, self._widest)

    def _tables(self, tracks: Tracks, groups: int) -> Generator[None, None, tour_pass.TourTables]:
        chosen = {}
        for track in tracks.best(tour_pass.MOST_TRACKS):
            chosen[track] = tracks.tour(track, groups)
            self._budget.effort -= tours.effort(self._problem.types, groups)
            yield from self._report_bound(chosen[track].bound)
        return tour_pass.tables_of(self._problem, tracks, chosen)
