"""Draw a small plant with a week of orders, and plan it from files as a planner would."""

import random
import warnings
from collections import Counter
from datetime import datetime, timedelta

import pandas as pd

import rdl_bridge as rdl

MONDAY = datetime(2027, 1, 4, 6)
SHIFTS = "Mon-Fri 06:00-07:00,07:15-08:00"


class Plant:
    def __init__(self, seed, folder, most_orders=6, may_have_hours=True):
        self.rng = rng = random.Random(seed)
        self.folder, self.plans = folder, 0
        self.machines = [f"M{n}" for n in range(rng.randint(1, 4))]
        self.products = ["Door", "Hood", "Roof"][: rng.randint(1, 3)]
        self.sizes = {name: rng.randint(1, 3) for name in self.products}
        self.times = {
            name: [rng.choice([0, 3, 7, 10, 19]) for _ in self.machines] for name in self.products
        }
        for row in self.times.values():
            row[rng.randrange(len(row))] += 4
        self.stock = dict.fromkeys(self.products, 0)
        pairs = [(a, b) for a in self.products for b in self.products] * (rng.random() < 0.7)
        self.changeovers = {
            (*pair, machine): rng.choice([0, 5, 25]) for pair in pairs for machine in self.machines
        }
        self.buffers = {name: rng.choice([0, 1, 2, 4, None]) for name in self.machines[:-1]}
        self.buffers = self.buffers if rng.random() < 0.6 else {}
        self.orders = [self.order(f"A{n}") for n in range(rng.randint(2, most_orders))]
        self.shifts, self.closed = SHIFTS, None
        if may_have_hours and seed % 2:
            self.shifts += f"; {rng.choice(self.machines)}: Mon-Fri 06:20-07:00,07:30-08:10"
            self.closed = f"{rng.choice(self.machines)}: 2027-01-0{rng.randint(4, 5)} 06:35/07:40"

    def order(self, name):
        rng = self.rng
        return {
            "order": name,
            "type": rng.choice(self.products),
            "quantity": rng.randint(1, 4),
            "due": self.moment(MONDAY, 2),
            "release": self.moment(MONDAY, 1) if rng.random() < 0.3 else None,
            "weight": rng.randint(1, 3),
            "delivered": 0,
            "status": "",
        }

    def moment(self, after, days=1):
        """Draw a later time: mostly within a shift, and now and then between two ticks."""
        rng = self.rng
        seconds = 60 * rng.randint(1, 130) + rng.choice([0, 0, 0, 20])
        day = after.replace(hour=6, minute=0, second=0) + timedelta(days=rng.randint(0, days))
        return max(day, after) + timedelta(seconds=seconds // rng.choice([1, 1, 4]))

    def read(self, begin, **options):
        rows = [
            [name, self.sizes[name], self.stock[name], *self.times[name]] for name in self.products
        ]
        path = self.folder / "products.csv"
        pd.DataFrame(rows, columns=["type", "lot_size", "stock", *self.machines]).to_csv(
            path, index=False
        )
        if self.changeovers:
            entries = [[*key, time] for key, time in self.changeovers.items()]
            options["changeovers"] = pd.DataFrame(
                entries, columns=["from", "to", "machine", "time"]
            )
        orders = pd.DataFrame(self.orders).astype({"due": str})
        orders["release"] = [order["release"] and str(order["release"]) for order in self.orders]
        line = {
            "orders": orders,
            "buffers": self.buffers or None,
            "unit": "min",
            "shifts": self.shifts,
        }
        line["closed"] = self.closed
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rdl.InputWarning)
            return rdl.read(path, begin=str(begin), **line, **options)

    def saved(self, result):
        self.plans += 1
        rdl.write(result, path := self.folder / f"plan{self.plans}.json")
        return path

    def shuffled(self, instance):
        """Give any plan, which need not be a good one."""
        lots = Counter(dict(zip(instance.types, instance.lot_counts))) - Counter(instance.first)
        rest = list(lots.elements())
        return rdl.evaluate(instance, [*instance.first, *self.rng.sample(rest, len(rest))])
