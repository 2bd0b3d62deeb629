"""Give effort to the engines that make progress on this instance.

Each rule claims a share of a full turn for some engines, and an engine gets its largest claim.
A share of 1 fills one thread. Everything goes by counted effort and merged findings, so that it
does not depend on timing. `benchmarks/effort.py` measures what each rule is worth.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from rdl_bridge.flowshop.search.engine import MILLISECOND, Engine, Findings, Method

LEAST_SHARE = 0.04
"""No engine gets less, so that each can still show what it is worth."""

# No proof's cost is estimated until this much effort has been spent, both in all and on the
# method's gauge (see `Method`).
_OPENING_EFFORT = MILLISECOND
_OPENING_SHARE = 0.4
# A proof is in reach if its estimated cost is at most this many times all the effort so far.
_REACH = 5
# An engine that only supplies bounds for a method's estimate gets this part of the method's share.
_GAUGE_SHARE = 0.2
_BOUND_SHARE, _STALE_SHARE = 0.1, 0.5
# A method is stale if it last improved the schedule before this fraction of the effort at which any
# method last did.
_STALE_PART = 0.4
# That last improvement is dated no earlier than this fraction of all effort, so that all methods
# can be stale at once.
_DROUGHT_PART = 0.3
# A forecast compares the latest bound with one that took this many times less effort.
_LOOK_BACK = 6
# A bound that no longer rises is dated no earlier than this fraction of the effort so far.
_STANDSTILL = 1 / 3
_LARGEST_EXPONENT = 200
# A bound is stuck if so much effort has not moved it, and it is below this part of the best value.
_STUCK_EFFORT, _STUCK_PART = 200 * MILLISECOND, 0.5


class Outlook(NamedTuple):
    """An outlook is all that the rules know about one engine.

    `hope` is 1 once the cheapest proof is in reach, and falls towards 0 as its estimated cost
    grows. `promise` is 1 for the method with the cheapest proof, and less for a costlier one. An
    engine that `only_gauges` does not work on its method's proof. A method `is_stale` if it has
    long found no better schedule. An engine `leads` if its bound is the highest, and not stuck.
    """

    method: Method
    only_gauges: bool = False
    is_opening: bool = False
    leads: bool = False
    is_stale: bool = False
    hope: float = 0.0
    promise: float = 0.0

    @property
    def spare(self) -> float:
        """Return the share of the threads that no proof in reach claims."""
        return 0.0 if self.is_opening else 1 - self.hope


def opening(outlook: Outlook) -> float:
    """Give every engine the same share until the proofs' costs can be estimated."""
    return _OPENING_SHARE if outlook.is_opening else 0.0


def cheapest_proof(outlook: Outlook) -> float:
    """Give the threads to the cheapest proof as it comes into reach."""
    share = outlook.hope * outlook.promise
    return _GAUGE_SHARE * share if outlook.only_gauges else share


def better_schedules(outlook: Outlook) -> float:
    """Give the spare share to the methods that find schedules, and less to stale ones."""
    share = outlook.spare if outlook.method.finds_schedules else 0.0
    return _STALE_SHARE * share if outlook.is_stale else share


def better_bound(outlook: Outlook) -> float:
    """Keep raising the bound while no proof is in reach, since it is what a stop reports."""
    if outlook.only_gauges:
        return _BOUND_SHARE * outlook.spare
    return outlook.spare if outlook.leads and not outlook.method.finds_schedules else 0.0


RULES = (opening, cheapest_proof, better_schedules, better_bound)


@dataclass
class Forecast:
    """A forecast holds a gauge's effort, and the effort at each rise of its bound."""

    warm_up: float
    may_stall: bool = False
    effort: float = 0
    rises: list[tuple[float, int]] = field(default_factory=list)

    @property
    def bound(self) -> int:
        return self.rises[-1][1] if self.rises else 0

    def record(self, effort: float, bound: int) -> None:
        self.effort += effort
        if bound > self.bound:
            self.rises.append((self.effort, bound))

    def is_stuck(self, best: int) -> bool:
        has_never_moved = len(self.rises) == 1 and self.effort > _STUCK_EFFORT
        return has_never_moved and self.bound < _STUCK_PART * best

    def cost_of_proof(self, best: int) -> float:
        """Estimate the effort of raising the bound to `best`, by exponential extrapolation."""
        if self.effort < self.warm_up:
            return self.warm_up
        if not self.rises:
            return math.inf
        risen_at, bound = self.rises[-1]
        reached_at = max(risen_at, _STANDSTILL * self.effort)
        latest = reached_at if self.may_stall else risen_at
        much_earlier = (rise for rise in reversed(self.rises) if _LOOK_BACK * rise[0] <= latest)
        earlier_effort, earlier_bound = next(much_earlier, self.rises[0])
        # With a single rise to go by, the effort is taken to double with each half unit.
        growth = max(reached_at / earlier_effort, 2)
        rate = math.log(growth) / max(bound - earlier_bound, 0.5)
        return self.effort * math.exp(min(rate * max(best - bound, 0), _LARGEST_EXPONENT))


class EffortLedger:
    """The ledger records each turn, and says what share of the next an engine gets."""

    def __init__(self) -> None:
        self._methods: dict[Engine, Method] = {}
        self._forecasts: dict[Method, Forecast] = {}
        self._successes: dict[Method, float] = {}
        self.effort = 0.0

    def add(self, method: Method) -> list[Engine]:
        """Enter a method, and return all its engines."""
        engines = list(method.engines)
        if method.gauge is not None:
            self._forecasts[method] = Forecast(method.warm_up, method.may_stall)
            if method.gauge not in engines:
                engines.append(method.gauge)
        self._methods |= dict.fromkeys(engines, method)
        return engines

    @property
    def has_one_engine(self) -> bool:
        return len(self._methods) == 1

    def record(self, engine: Engine, effort: float, findings: Findings, best: int) -> None:
        """Enter a turn. `best` is the value from before its findings."""
        method = self._methods[engine]
        self.effort += effort
        if findings.value is not None and findings.value < best:
            self._successes[method] = self.effort
        if engine is method.gauge:
            self._forecasts[method].record(effort, findings.bound)
            if findings.retired:
                del self._forecasts[method]

    def share(self, engine: Engine, best: int) -> float:
        outlook = self.outlook(engine, best)
        return max(LEAST_SHARE, *(rule(outlook) for rule in RULES))

    def outlook(self, engine: Engine, best: int) -> Outlook:
        method = self._methods[engine]
        only_gauges, forecast = engine not in method.engines, self._forecasts.get(method)
        if self.effort < _OPENING_EFFORT or (forecast and forecast.effort < _OPENING_EFFORT):
            return Outlook(method, only_gauges, is_opening=True)
        costs = {
            other: forecast.cost_of_proof(best)
            for other, forecast in self._forecasts.items()
            if forecast.effort >= _OPENING_EFFORT
        }
        least, cost = min(costs.values(), default=math.inf), costs.get(method, math.inf)
        hope = min(1.0, _REACH * self.effort / least) ** 2
        promise = math.sqrt(least / cost) if cost < math.inf else 0.0
        highest = max((forecast.bound for forecast in self._forecasts.values()), default=0)
        latest = max([*self._successes.values(), _DROUGHT_PART * self.effort])
        leads = forecast is not None and forecast.bound == highest and not forecast.is_stuck(best)
        return Outlook(
            method,
            only_gauges,
            leads=engine is method.gauge and leads,
            is_stale=self._successes.get(method, 0) < _STALE_PART * latest,
            hope=hope,
            promise=promise,
        )
