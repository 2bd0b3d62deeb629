"""List the operations of a timetable as a DataFrame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rdl_bridge import limits
from rdl_bridge.flowshop.simulation.timetable import Timetable

if TYPE_CHECKING:
    import pandas as pd


def frame_of(table: Timetable) -> "pd.DataFrame":
    """Give one row per operation, by job and then by machine.

    A real line has two more columns, and so has a plan on a calendar.
    """
    import pandas as pd

    jobs, machines = len(table.job_types), len(table.instance.machines)
    limits.check(
        "operations in a schedule table",
        jobs * machines,
        limits.SCHEDULE_ROWS,
        "The lot order is still available, in JSON and in the HTML report.",
    )
    setups, starts, ends, leaves = zip(*table.stations())

    def column(times: Sequence[np.ndarray]) -> np.ndarray:
        return table.in_units(np.array(times).T.ravel())

    more = {}
    if table.shows_losses:
        more["changeover"] = column(setups)
        more["blocked"] = column(list(map(np.subtract, leaves, ends)))
    if table.instance.calendar:
        dates = table.dating.local_spans(np.array(starts), np.array(ends))
        more["start_at"], more["end_at"] = (date.T.ravel() for date in dates)
    lots = np.repeat(table.lot_numbers, table.lot_sizes)
    frame = pd.DataFrame(
        {
            "job": np.repeat(np.arange(1, jobs + 1), machines),
            "lot": np.repeat(lots, machines),
            "type": np.repeat(np.array(table.instance.types, object)[table.job_types], machines),
            "machine": np.tile(np.array(table.instance.machines, object), jobs),
            "start": column(starts),
            "end": column(ends),
            **more,
        }
    )
    if not table.passed.any():
        return frame
    return frame[(np.arange(jobs)[:, None] >= table.passed).ravel()].reset_index(drop=True)
