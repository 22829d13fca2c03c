"""Random, made-up order books for tests and benchmarks. All times are whole minutes.

Orders for a range of products arrive on working days. A product's route leads through work centres
of one to four unequal machines. Times are scaled so that the busiest centre has a given load while
orders arrive, with set-ups and repairs. Due dates go by first come, first served.
"""

import heapq
import math
from itertools import permutations

import numpy as np
from book_checker import Book

from sbo.models import JobShop

START = "2027-01-04T06:00:00"  # a Monday
#: One, two and three shifts. The last passes midnight.
SHIFTS = (("06:00", "14:00"), ("14:00", "22:00"), ("22:00", "06:00"))
FAMILIES = ("steel", "stainless", "aluminium", "brass", "cast iron", "titanium")
STEPS = 5
_OPERATIONS_A_DAY = 4


def made_up_book(
    seed,
    *,
    orders=70,
    machines=12,
    setups=True,
    calendars=True,
    failures=True,
    load=0.875,
    downtime=0.08,
    allowance=(0.6, 1.3),
):
    """A book with five operations an order on average.

    With `failures`, two machines in five are under repair for about `downtime` of their working
    time, and all times have a little noise. An order's lead time is that of first come, first
    served on the expected times, multiplied by a draw from `allowance`. For one seed, books that
    differ in these features have the same centres, routes, quantities and releases.
    """
    rng = np.random.default_rng(seed)
    days = max(3, round(orders * STEPS / machines / _OPERATIONS_A_DAY))
    centres = _centres(rng, machines)
    jobs = _orders(rng, orders, len(centres), days)
    names = [name for centre in centres for name in centre]
    shifts, closures = _calendars(rng, centres, days)
    changeovers, breakdowns = _setups(rng, centres), _failures(rng, names, downtime)
    content = {
        "name": f"Made-up book {seed}",
        "start": START,
        "machines": [{"name": name} for name in names],
        "jobs": [],
    }
    if calendars:
        content |= {"shifts": shifts, "closures": closures}
    if setups:
        content["setups"] = changeovers
    for machine in content["machines"] if failures else ():
        machine["noise"] = {"law": "lognormal", "cv": 0.1}
        if machine["name"] in breakdowns:
            machine["failures"] = breakdowns[machine["name"]]
    loads = load * rng.uniform(0.6, 0.9, len(centres))
    loads[rng.integers(len(centres))] = load
    empty = Book(content)
    scales = [
        _scale(
            empty, centre, [x for job in jobs for x in _visits(job, number)], loads[number], days
        )
        for number, centre in enumerate(centres)
    ]
    content["jobs"] = [_routed(job, centres, scales) for job in jobs]
    ends = _first_come(Book(content))
    for job in content["jobs"]:
        lead = rng.uniform(*allowance) * (ends[job["name"]] - job["release"])
        job["due"] = 24 * math.ceil((job["release"] + lead + 6) / 24) - 6  # the end of that day
    return JobShop.from_dict(content)


def large_book(seed=1):
    """1,000 orders, 5,000 operations and 50 machines, with shifts, set-ups and failures."""
    return made_up_book(seed, orders=1000, machines=50, allowance=(0.8, 2))


def fragile_book(seed):
    """70 orders that can be on time if nothing fails, on machines with long repairs."""
    return made_up_book(seed, downtime=0.2, allowance=(0.9, 1.3))


def without_failures(shop, padding=0.0, *, by_machine=False):
    """The book with fixed times, each longer by the share `padding`.

    With `by_machine`, that share is multiplied by the machine's repair hours for an hour of work.
    """
    content = shop.to_dict()
    factors = {
        machine["name"]: 1 + padding * (_repair_share(machine) if by_machine else 1)
        for machine in content["machines"]
    }
    content["machines"] = [{"name": name} for name in factors]
    for operation in (x for job in content["jobs"] for x in job["operations"]):
        for each in (operation, *operation.get("alternatives", ())):
            each["per_piece"] *= factors[each["machine"]]
    return JobShop.from_dict(content)


def _centres(rng, machines):
    """For each work centre, how slow each of its machines is, by name."""
    centres = []
    while machines:
        size = min(machines, int(rng.choice([1, 2, 3, 4], p=[0.25, 0.4, 0.2, 0.15])))
        slowness = [1, *np.sort(rng.uniform(1, 1.6, size - 1)).tolist()]
        centres.append({f"C{len(centres) + 1:02}-{n + 1}": x for n, x in enumerate(slowness)})
        machines -= size
    return centres


def _product(rng, steps, centres):
    """A route that mostly runs one way through the shop, as (centre, relative time per piece)."""
    visits = np.concatenate([rng.permutation(centres) for _ in range(steps)])[:steps]
    rounds = np.arange(steps) // centres
    visits = visits[np.argsort(visits / centres + 2 * rounds + rng.normal(0, 0.2, steps))]
    route = list(zip(visits.tolist(), rng.lognormal(0, 0.4, steps).tolist(), strict=True))
    return {"route": route, "family": str(rng.choice(FAMILIES))}


def _orders(rng, orders, centres, days):
    """Products come in pairs whose steps average `STEPS`. Some sell far more than others."""
    spreads = rng.integers(0, 3, max(6, orders // 12)).tolist()
    products = [_product(rng, STEPS + sign * x, centres) for x in spreads for sign in (-1, 1)]
    sales = 1 / np.sqrt(np.arange(1, len(spreads) + 1))
    pairs = rng.choice(len(spreads), (orders + 1) // 2, p=sales / sales.sum())
    picked = rng.permutation(np.r_[2 * pairs, 2 * pairs + 1])[:orders].tolist()
    # A tenth of the span lies before the start, so that some orders are waiting.
    arrivals = np.sort(rng.uniform(-0.1, 0.9, orders) * days).clip(0).astype(int).tolist()
    return [
        products[product]
        | {
            "name": f"W{number + 1:04}",
            "product": f"P{product + 1:03}",
            "quantity": 10 * int(rng.choice([2, 3, 4, 5, 6, 8, 10, 15])),
            "weight": int(rng.choice([1, 2, 4], p=[0.6, 0.3, 0.1])),
            "release": _morning(day),
        }
        for number, (product, day) in enumerate(zip(picked, arrivals, strict=True))
    ]


def _morning(working_day):
    return 24 * (working_day + 2 * (working_day // 5))


def _calendars(rng, centres, days):
    """Each centre's shifts; a day's service for some machines, and a holiday in a long span."""
    shifts = [
        {"machine": list(centre), "days": "Mon-Fri", "from": begins, "to": ends}
        for centre in centres
        for begins, ends in SHIFTS[: rng.choice([1, 2, 3], p=[0.2, 0.5, 0.3])]
    ]
    serviced = [name for centre in centres for name in centre if rng.random() < 0.2]
    mornings = [_morning(day) for day in rng.integers(1, days, len(serviced)).tolist()]
    closures = [
        {"machine": [name], "from": morning, "to": morning + 8}
        for name, morning in zip(serviced, mornings, strict=True)
    ]
    holiday = _morning(days // 2)
    return shifts, closures + [{"from": holiday, "to": holiday + 24}] * (days >= 15)


def _setups(rng, centres):
    """Two centres in three take from 10 to 60 minutes to change family, not alike both ways."""
    return [
        {"machine": list(centre), "from": a, "to": b, "time": int(rng.integers(2, 13)) / 12}
        for number, centre in enumerate(centres)
        if number % 3 != 2
        for a, b in permutations(FAMILIES, 2)
    ]


def _failures(rng, names, downtime):
    """Repairs are lognormal, with a standard deviation of 1.5 times their mean."""
    models = {}
    for name in rng.choice(names, max(1, round(0.4 * len(names))), replace=False).tolist():
        repair = round(rng.uniform(3, 9), 1)
        models[name] = {
            "model": "mtbf",
            "mtbf_hours": round(repair / downtime * rng.uniform(0.7, 1.4)),
            "mttr_hours": {"law": "lognormal", "mean": repair, "std": 1.5 * repair},
        }
    return models


def _repair_share(machine):
    failures = machine.get("failures")
    return failures["mttr_hours"]["mean"] / failures["mtbf_hours"] if failures else 0


def _visits(job, centre):
    return [job["quantity"] * time for visited, time in job["route"] if visited == centre]


def _scale(book, centre, visits, load, days):
    """The hours for a unit of relative time that give a centre this load, in random order."""
    hours = {name: book.hours[name].open_until(_morning(days)) for name in centre}
    first = next(iter(centre))
    setup = np.mean([book.setup(first, [a], b) for a in FAMILIES for b in FAMILIES])
    # Where set-ups alone would fill the centre, a planner must batch the families.
    working = max(load - len(visits) * setup / sum(hours.values()), load / 2)
    capacity = sum(
        hours[name] / slowness / (1 + _repair_share(book.machines[name]))
        for name, slowness in centre.items()
    )
    return working * capacity / (sum(visits) or 1)


def _routed(job, centres, scales):
    operations = []
    for number, (centre, time) in enumerate(job["route"], 1):
        own, *others = (
            {"machine": name, "per_piece": max(1, round(600 * time * scales[centre] * x)) / 600}
            for name, x in centres[centre].items()
        )
        operations.append(
            own | {"step": 10 * number} | ({"alternatives": others} if others else {})
        )
    return {key: x for key, x in job.items() if key != "route"} | {"operations": operations}


def _first_come(book):
    """Each job's end if operations go, as they arrive, to the machine that ends them first."""
    waiting = sorted((job["release"], name, 0) for name, job in book.jobs.items())
    free, families = dict.fromkeys(book.machines, 0), {name: [] for name in book.machines}
    ends = {}
    while waiting:
        arrival, job, place = heapq.heappop(waiting)
        steps, offers = list(book.routes[job].values()), []
        for machine, (time, family) in steps[place].items():
            hours = book.hours[machine]
            set_up = hours.after(free[machine], book.setup(machine, families[machine], family))
            time *= 1 + _repair_share(book.machines[machine])
            offers.append((hours.after(max(set_up, arrival), time), machine, family))
        ends[job], machine, family = min(offers)
        free[machine] = ends[job]
        families[machine].append(family)
        if place + 1 < len(steps):
            heapq.heappush(waiting, (ends[job], job, place + 1))
    return ends
