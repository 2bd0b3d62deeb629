"""Give the engines turns on real threads, in a way that does not depend on timing.

Turns are merged in the order in which they were handed out, and an engine learns only what was
merged before its turn was handed out. So threads change how fast a run goes, and not its course.
"""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

from rdl_bridge.flowshop.search.effort import EffortLedger
from rdl_bridge.flowshop.search.engine import (
    Engine,
    Entrant,
    Findings,
    Standing,
    Tasks,
    Turn,
    one_by_one,
)

# A full turn begins this short, and grows by this factor each time.
_FIRST_EFFORT = 200_000
_GROWTH = 1.6
# Shorter turns are not worth a hand-over to a thread, and longer ones would delay a stop.
_THREADED_EFFORT = 1_500_000
_LONGEST_EFFORT = 16_000_000


class _Pending(NamedTuple):
    """A pending turn has been handed out. Its effort is a share of `full_effort`."""

    engine: Engine
    full_effort: float
    turn: Turn
    collect: Callable[[], Findings]


def standings(
    entrants: Sequence[Entrant], standing: Standing, threads: int
) -> Generator[Standing, None, None]:
    """Yield the standing before and after each turn, until it is a proof or no engine is left."""
    yield standing
    if not entrants:
        return
    ledger = EffortLedger()
    pool: ThreadPoolExecutor | None = None

    def hand_out(engine: Engine, full_effort: float) -> _Pending:
        nonlocal pool
        is_alone = ledger.has_one_engine and ledger.effort > 0
        effort = int(full_effort * (1 if is_alone else ledger.share(engine, standing.best)))
        turn = Turn(effort, standing.best, standing.order, standing.bound)
        if threads == 1 or full_effort < _THREADED_EFFORT:
            return _Pending(engine, full_effort, turn, partial(engine.work, turn))
        pool = pool or ThreadPoolExecutor(threads, thread_name_prefix="rdl-search")
        turn = turn._replace(run_all=partial(_run_all, pool))
        if is_alone:
            return _Pending(engine, full_effort, turn, partial(engine.work, turn))
        return _Pending(engine, full_effort, turn, pool.submit(engine.work, turn).result)

    try:
        # The first engine finds schedules. The others start from its first one.
        first, *waiting = entrants
        queue = deque(hand_out(engine, _FIRST_EFFORT) for engine in ledger.add(first.build()))
        while queue and standing.bound < standing.best:
            engine, full_effort, turn, collect = queue.popleft()
            findings = collect()
            engine.settle(findings)
            ledger.record(engine, turn.effort, findings, standing.best)
            standing = _merged(standing, findings)
            yield standing
            age = full_effort if full_effort < _LONGEST_EFFORT else max(full_effort, ledger.effort)
            is_over = findings.retired and not queue
            for entrant in [entrant for entrant in waiting if entrant.effort <= age or is_over]:
                waiting.remove(entrant)
                queue.extend(hand_out(other, full_effort) for other in ledger.add(entrant.build()))
            if not findings.retired:
                queue.append(hand_out(engine, min(full_effort * _GROWTH, _LONGEST_EFFORT)))
    finally:
        if pool is not None:
            pool.shutdown(cancel_futures=True)


def _run_all(pool: ThreadPoolExecutor, tasks: Tasks) -> list[int]:
    """Run the first task here and the others in the pool, or here if no thread has begun them."""
    first, *others = tasks
    try:
        offers = [pool.submit(task) for task in others]
    except RuntimeError:
        # The search has been stopped, and the pool takes no more work.
        return one_by_one(tasks)
    results = [first()]
    return results + [
        task() if offer.cancel() else offer.result() for task, offer in zip(others, offers)
    ]


def _merged(standing: Standing, findings: Findings) -> Standing:
    best, order = standing.best, standing.order
    if findings.value is not None and findings.value < best:
        best, order = findings.value, findings.order
    bound = min(best, max(standing.bound, findings.bound))
    return Standing(best, order, bound, standing.nodes + findings.nodes)
