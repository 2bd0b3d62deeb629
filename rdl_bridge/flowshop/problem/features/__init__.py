"""This package holds the one table of an instance's features, with a module for each.

Validating, storing, scaling, giving data to a model and shrinking all go through `ALL`.
"""

from typing import TYPE_CHECKING

from rdl_bridge.flowshop.problem.features.buffers import Buffers
from rdl_bridge.flowshop.problem.features.calendars import OnACalendar
from rdl_bridge.flowshop.problem.features.carried_over import (
    AfterAnEarlierPlan,
    MadeBefore,
    Stock,
    WholeOrders,
)
from rdl_bridge.flowshop.problem.features.changeovers import Changeovers
from rdl_bridge.flowshop.problem.features.down_time import DownTime
from rdl_bridge.flowshop.problem.features.feature import Feature
from rdl_bridge.flowshop.problem.features.first_lots import FirstLots
from rdl_bridge.flowshop.problem.features.forbidden import Forbidden
from rdl_bridge.flowshop.problem.features.orders import DueTimes, Orders, Releases
from rdl_bridge.flowshop.problem.features.previous_type import PreviousType
from rdl_bridge.flowshop.problem.features.under_way import LotsUnderWay

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance

CHANGEOVERS = Changeovers()
FORBIDDEN = Forbidden()
PREVIOUS_TYPE = PreviousType()
BUFFERS = Buffers()
FIRST_LOTS = FirstLots()
UNDER_WAY = LotsUnderWay()
ORDERS = Orders()
DUE_TIMES = DueTimes()
RELEASES = Releases()
CALENDAR = OnACalendar()
DOWN_TIME = DownTime()
MADE_BEFORE = MadeBefore()
STOCK = Stock()
WHOLE_ORDERS = WholeOrders()
EARLIER_PLAN = AfterAnEarlierPlan()

OF_A_REAL_LINE: tuple[Feature, ...] = (CHANGEOVERS, FORBIDDEN, PREVIOUS_TYPE, BUFFERS, FIRST_LOTS)
"""Whatever supports a real line names this group, so that it does not claim a later feature."""

ALL: tuple[Feature, ...] = (
    *OF_A_REAL_LINE,
    UNDER_WAY,
    *(ORDERS, DUE_TIMES, RELEASES, CALENDAR, DOWN_TIME),
    *(MADE_BEFORE, STOCK, WHOLE_ORDERS, EARLIER_PLAN),
)


def of(instance: "Instance") -> list[Feature]:
    """List the features that an instance has. The paper's problem has none."""
    return [feature for feature in ALL if feature.is_in(instance)]


def to_support(instance: "Instance") -> list[Feature]:
    """List the features that a model or an engine must support to solve an instance."""
    return [feature for feature in of(instance) if feature.needs_support]


def most_added_time(instance: "Instance") -> int:
    return sum(feature.most_added_time(instance) for feature in of(instance))
