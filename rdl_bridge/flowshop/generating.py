"""Make instances from seeds, and open the ones that ship with the package."""

import csv
import numbers
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from operator import mul
from pathlib import Path

from rdl_bridge import limits
from rdl_bridge.common import shipped
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.flowshop.problem.order_book import Order
from rdl_bridge.instance import Instance

PAPER_LOT_SIZES = {80: (4, 8, 4, 2, 8), 100: (2, 4, 5, 10, 4)}
SUITES = ("paper-design", "taillard")
TIGHTNESS = 0.3
_PAPER_TYPES, _HEAVIEST = 5, 3
# These are the constants of Taillard's generator, and the longest time in his instances.
_MULTIPLIER, _MODULUS, _TAILLARD_TIME = 16807, 2**31 - 1, 99


def generate(
    *,
    seed: int,
    machines: int = 10,
    jobs: int = 80,
    types: int | None = None,
    lot_sizes: Sequence[int] | None = None,
    max_time: int = 100,
    max_changeover: int = 0,
    order_count: int = 0,
    tightness: float = TIGHTNESS,
    releases: bool = False,
) -> Instance:
    """Make an instance with equal job counts, and times from Taillard's generator.

    The defaults are the paper's design.

    Parameters
    ----------
    seed
        From 1 to 2,147,483,646.
    machines
        Machines in the line.
    jobs
        Jobs in all, split equally among the types.
    types
        Job types: 5, unless `lot_sizes` lists another number of them.
    lot_sizes
        One size, or one per type. By default the paper's for five types with 80 or 100 jobs,
        and otherwise 1.
    max_time
        Times are whole numbers from 1 to this.
    max_changeover
        Changeovers between different types are whole numbers from 1 to this. 0 gives none.
    order_count
        Customers' orders, which share out each type's jobs. They have weights from 1 to 3.
    tightness
        From 0 to 1. Due times have a mean of 1 - tightness times the busiest machine's load, and
        lie within half of that either way.
    releases
        Whether each order is released at some time in the first half of its due time.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        If a number is out of range, or the jobs do not split into the lots.
    """
    given = list(lot_sizes or ())
    if types is None:
        types = len(given) if len(given) > 1 else _PAPER_TYPES
    _check_range("seed", seed, _MODULUS - 1)
    _check_range("machines", machines, limits.MACHINES)
    _check_range("jobs", jobs, limits.JOBS)
    _check_range("types", types, limits.TYPES)
    _check_range("max time", max_time, _MODULUS)
    if max_changeover:
        _check_range("max changeover", max_changeover, _MODULUS)
    limits.check("types times machines", types * machines, limits.CELLS)
    sizes = _lot_sizes(given, jobs, types)
    state = int(seed)

    def drawn(most: int) -> int:
        nonlocal state
        state = state * _MULTIPLIER % _MODULUS
        return 1 + state * int(most) // _MODULUS

    ticks = list(zip(*([drawn(max_time) for _ in sizes] for _ in range(machines))))
    counts = [int(jobs // types // size) for size in sizes]
    instance = numbered(ticks, sizes, counts, f"m{machines}_n{jobs}_s{seed}")
    if max_changeover:
        instance = _with_changeovers(instance, lambda: drawn(max_changeover))
    return (
        _with_orders(instance, order_count, tightness, releases, drawn) if order_count else instance
    )


def _with_changeovers(instance: Instance, drawn: Callable[[], int]) -> Instance:
    types, machines = range(len(instance.types)), range(len(instance.machines))
    cells = len(types) ** 2 * len(machines)
    limits.check("types squared times machines", cells, limits.CHANGEOVERS)
    changeovers = tuple(
        tuple(tuple(drawn() if a != b else 0 for _ in machines) for b in types) for a in types
    )
    return replace(instance, changeovers=changeovers)


def _with_orders(
    instance: Instance, count: int, tightness: float, releases: bool, drawn: Callable[[int], int]
) -> Instance:
    """Deal the orders to the types in turn. `drawn` gives a number from 1 to its argument."""
    _check_range("order count", count, min(sum(instance.jobs), limits.ORDERS))
    if not isinstance(tightness, numbers.Real) or not 0 <= tightness <= 1:
        raise InputError(f"tightness must be a fraction from 0 to 1, not {tightness!r}")
    loads = (sum(map(mul, instance.jobs, times)) for times in zip(*instance.ticks))
    mean, types, orders = int((1 - tightness) * max(loads)), len(instance.types), []
    for number in range(count):
        place, kind = divmod(number, types)
        sharers, jobs = len(range(kind, count, types)), instance.jobs[kind]
        quantity = jobs * (place + 1) // sharers - jobs * place // sharers
        due = mean // 2 + drawn(mean + 1) - 1
        release = drawn(due // 2 + 1) - 1 if releases else 0
        name = instance.types[kind]
        orders.append(Order(f"O{number + 1}", name, quantity, due, release, drawn(_HEAVIEST)))
    return replace(instance, orders=tuple(orders))


def _check_range(name: str, value: object, most: int) -> None:
    if not isinstance(value, numbers.Integral) or not 1 <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from 1 to {most:,}, not {value!r}")


def _lot_sizes(given: list[int], jobs: int, types: int) -> list[int]:
    """Return a lot size for each type, from one for all, one for each, or none."""
    if not given:
        given = list(PAPER_LOT_SIZES.get(jobs, [1])) if types == _PAPER_TYPES else [1]
    for size in given:
        _check_range("a lot size", size, limits.JOBS)
    sizes = list(map(int, given * types if len(given) == 1 else given))
    if len(sizes) != types:
        raise InputError(f"{types} types need one lot size or {types}, not {len(sizes)}")
    if jobs % types or any(jobs // types % size for size in sizes):
        raise InputError(
            f"{jobs} jobs do not split equally into {types} types with lots of {sizes}"
        )
    return sizes


@cache
def table(name: str) -> list[dict[str, str]]:
    """Read one of the CSV tables in data/."""
    with (shipped.folder("data") / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def suite(name: str) -> list[str]:
    return [row["name"] for row in table(name)]


def shipped_file(name: str) -> Path | None:
    if name == "example":
        return shipped.folder("data") / "example.csv"
    if name in suite("paper-design"):
        return shipped.folder("data") / "paper-design" / f"{name}.csv"
    return None


def taillard(name: str) -> Instance | None:
    """Make one of Taillard's instances, ta001 to ta120."""
    for row in table("taillard"):
        if row["name"] == name.lower():
            jobs, machines, seed = (int(row[key]) for key in ("jobs", "machines", "seed"))
            instance = generate(
                seed=seed, machines=machines, jobs=jobs, types=jobs, max_time=_TAILLARD_TIME
            )
            return replace(instance, name=row["name"])
    return None


def taillard_name(jobs: int, machines: int, seed: int) -> str | None:
    wanted = [str(jobs), str(machines), str(seed)]
    rows = table("taillard")
    return next((r["name"] for r in rows if [r["jobs"], r["machines"], r["seed"]] == wanted), None)
