"""Job shops for tests, and a checker in plain Python that shares no code with the model."""

import itertools
from collections import Counter

import numpy as np
from hypothesis import strategies as st

from sbo.models import JobShop

NAMES = ("makespan", "flowtime", "tardiness", "weighted_tardiness", "agreement", "late_jobs")


def random_job_shop(jobs, machines, seed=0, *, fuzzy=False, irregular=False, **changes):
    """`irregular` brings returns, skipped machines, times of 0, release dates and weights."""
    rng = np.random.default_rng(seed)
    routes = []
    for _ in range(jobs):
        route = rng.permutation(machines)
        if irregular:
            route = rng.integers(machines, size=rng.integers(1, machines + 2))
        modes = rng.integers(1, 20, len(route)) * (rng.random(len(route)) > 0.25 * irregular)
        low, high = (rng.integers(0, 2 + modes // 2) * fuzzy * (modes > 0) for _ in "lh")
        routes.append(list(zip(route, np.c_[modes - low, modes, modes + high], strict=True)))
    due = rng.integers(5 * machines, 10 * (jobs + machines), jobs)
    arguments = {
        "machines": [f"M{number}" for number in range(machines)],
        "due": np.c_[due, due + rng.integers(0, 3, jobs) * 8],
        "weights": rng.integers(1, 5, jobs) if irregular else None,
        "release": rng.integers(0, 15, jobs) if irregular else None,
    }
    return JobShop(routes, **arguments | changes)


def any_shop(jobs=5, machines=4, **changes):
    return st.builds(
        lambda *size, **kinds: random_job_shop(*size, **kinds, **changes),
        st.integers(1, jobs),
        st.integers(1, machines),
        st.integers(0, 10**6),
        fuzzy=st.booleans(),
        irregular=st.booleans(),
    )


def routes_of(shop):
    """From what a result stores: for each job a list of (machine's index, three times)."""
    content = shop.to_dict()
    names = [machine["name"] for machine in content["machines"]]
    return [
        [(names.index(x["machine"]), np.ones(3) * x["time"]) for x in job["operations"]]
        for job in content["jobs"]
    ]


def timetable(shop, orders):
    """The fuzzy end of each (job, step), or None if the orders deadlock. It asserts the rest."""
    routes, before = routes_of(shop), {}
    assert len(orders) == len(shop.machines)
    for machine, order in enumerate(orders):
        visits = {
            shop.jobs[job]: [(job, step) for step, (at, _) in enumerate(route) if at == machine]
            for job, route in enumerate(routes)
        }
        assert Counter(order) == Counter({job: len(x) for job, x in visits.items() if x})
        queue = [visits[job].pop(0) for job in order]
        before |= dict(zip(queue, [None, *queue], strict=False))
    ends = {None: np.zeros(3)}
    while len(ends) <= len(before):
        known = len(ends)
        for (job, step), ahead in before.items():
            if (job, step) not in ends and ahead in ends and (not step or (job, step - 1) in ends):
                ready = ends[job, step - 1] if step else shop.release[job]
                ends[job, step] = np.maximum(ready, ends[ahead]) + routes[job][step][1]
        if len(ends) == known:
            return None
    return ends


def integrated_agreement(triangle, due, latest, points=20_001):
    def satisfaction(times):
        return np.clip((latest - times) / (latest - due), 0, 1) if latest > due else times <= due

    low, mode, high = triangle
    if low == high:
        return float(satisfaction(low))
    cuts = np.unique(np.clip([low, mode, high, due, latest], low, high))
    under = whole = 0.0
    for start, end in itertools.pairwise(cuts):
        times = start + (np.arange(points) + 0.5) * (end - start) / points
        own = (times - low) / (mode - low) if end <= mode else (high - times) / (high - mode)
        under += np.minimum(own, satisfaction(times)).mean() * (end - start)
        whole += own.mean() * (end - start)
    return under / whole


def checked_outputs(shop, orders, points=2001):
    ends = timetable(shop, orders)
    assert ends is not None, "the machine orders deadlock"
    lasts = np.array([ends[job, len(route) - 1] for job, route in enumerate(routes_of(shop))])
    late = np.maximum(lasts - shop.due[:, None], 0)
    triangles = (lasts.max(0), (lasts.T - shop.release).sum(1), late.sum(0), shop.weights @ late)
    agreements = [
        integrated_agreement(*each, points)
        for each in zip(lasts, shop.due, shop.latest, strict=True)
        if each[1] < np.inf
    ]
    values = [*(x @ [0.25, 0.5, 0.25] for x in triangles), np.mean(agreements or [0])]
    values.append((late > 1e-9).sum(0) @ [0.25, 0.5, 0.25])
    return dict(zip(NAMES[: len(shop.outputs)], values, strict=False))


def assert_front_is_true(shop, result):
    assert result.front
    for point in result.front:
        outputs = checked_outputs(shop, point.solution)
        for name, value in point.values.items():
            assert abs(value - outputs[name.partition(":")[2]]) < 1e-5


def all_schedules(shop):
    """Every set of machine orders that does not deadlock."""
    routes = list(zip(shop.jobs, routes_of(shop), strict=True))
    queues = [
        set(
            itertools.permutations(job for job, route in routes for at, _ in route if at == machine)
        )
        for machine in range(len(shop.machines))
    ]
    every = (
        [list(order) for order in orders] for orders in itertools.product(*map(sorted, queues))
    )
    return [orders for orders in every if timetable(shop, orders)]
