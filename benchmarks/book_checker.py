"""An order book's rules in plain Python, to check timetables and to simulate them.

It works from `shop.to_dict()` and imports nothing from sbo. A timetable is a list of rows with
`job`, `step`, `machine`, `start` and `end`, such as `shop.timetable(solution)` gives. Times are
crisp, and machines fail by MTBF.
"""

import math
import random
from bisect import bisect_left, bisect_right
from collections import namedtuple
from datetime import datetime
from itertools import pairwise

Row = namedtuple("Row", "job step machine start end")
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
SLACK = 1e-6


class InfeasibleError(Exception):
    """A timetable breaks one of the book's rules."""


def _require(holds, row, rule):
    if not holds:
        raise InfeasibleError(f"job {row.job}, step {row.step} on {row.machine}: {rule}")


def _weekdays(text):
    if text == "daily":
        return set(range(7))
    found = set()
    for part in text.lower().split(","):
        ends = [DAYS.index(day.strip()[:3]) for day in part.split("-")]
        found |= {(ends[0] + n) % 7 for n in range((ends[-1] - ends[0]) % 7 + 1)}
    return found


def _hour(text):
    return sum(int(part) / 60**place for place, part in enumerate(text.split(":")))


class Hours:
    """When a machine is open, listed a day at a time as far as it is asked."""

    def __init__(self, start, shifts, closures):
        start = datetime.fromisoformat(start or "2001-01-01")
        self._weekday, self._hour = start.weekday(), _hour(start.strftime("%H:%M:%S"))
        self._shifts = [(_weekdays(x["days"]), _hour(x["from"]), _hour(x["to"])) for x in shifts]
        self._closures = [(each["from"], each["to"]) for each in closures]
        self.always = not (shifts or closures)
        self._days, self._opens, self._closes, self._totals = 0, [], [], [0]

    def _add_day(self):
        midnight = 24 * self._days - self._hour
        shifts = [
            (midnight - 24 * ago + begins, midnight - 24 * ago + ends + 24 * (ends <= begins))
            for days, begins, ends in self._shifts or [(range(7), 0, 24)]
            for ago in (0, 1)
            if (self._weekday + self._days - ago) % 7 in days
        ]
        first, last = max(midnight, 0), midnight + 24
        marks = {x for spell in shifts + self._closures for x in spell if first < x < last}
        marks = [first, *sorted(marks), last]
        for begins, ends in pairwise(marks):
            middle = (begins + ends) / 2
            if any(a < middle < b for a, b in shifts) and not any(
                a < middle < b for a, b in self._closures
            ):
                self._opens.append(begins)
                self._closes.append(ends)
                self._totals.append(self._totals[-1] + ends - begins)
        self._days += 1

    def open_until(self, time):
        """The open hours from time 0."""
        if self.always:
            return time
        while 24 * self._days - self._hour <= time:
            self._add_day()
        spell = bisect_right(self._opens, time) - 1
        if spell < 0:
            return 0
        return self._totals[spell] + min(time, self._closes[spell]) - self._opens[spell]

    def after(self, time, hours):
        """When so many open hours have passed since a time."""
        if self.always or not hours:
            return time + hours
        total = self.open_until(time) + hours
        while self._totals[-1] < total:
            self._add_day()
        spell = max(bisect_left(self._totals, total - 1e-9) - 1, 0)
        return self._opens[spell] + total - self._totals[spell]

    def closed(self, until):
        """The closed spells that end by about that time."""
        self.open_until(until)
        return [(a, b) for a, b in zip([0, *self._closes], self._opens, strict=False) if a < b]


class Book:
    """A job shop as its file states it. `routes[job][step][machine]` is (time, family)."""

    def __init__(self, content):
        self.content = content
        self.machines = {machine["name"]: machine for machine in content["machines"]}
        self.jobs = {job.get("name", index): job for index, job in enumerate(content["jobs"])}
        self.routes = {name: self._route(job) for name, job in self.jobs.items()}
        self.hours = {name: self._hours(name) for name in self.machines}
        self.now, self.setups_wait = content.get("now", 0), content.get("setups_wait", False)
        self._setups = {
            (machine, entry.get("from"), entry["to"]): entry["time"]
            for entry in content.get("setups", ())
            for machine in entry.get("machine", [None])
        }
        self._running = {x["machine"] for x in content.get("frozen", ()) if x.get("running")}

    @staticmethod
    def _route(job):
        route = {}
        for number, operation in enumerate(job["operations"], 1):
            options = route[operation.get("step", number)] = {}
            for each in (operation, *operation.get("alternatives", ())):
                timed = each if each.keys() & {"time", "per_piece"} else operation
                time = timed.get("time", 0) + job.get("quantity", 1) * timed.get("per_piece", 0)
                family = each.get("family", operation.get("family", job.get("family")))
                options[each["machine"]] = time, family
        return route

    def _hours(self, name):
        shifts, closures = (self.content.get(key, ()) for key in ("shifts", "closures"))
        own = [shift for shift in shifts if name in shift.get("machine", ())]
        return Hours(
            self.content.get("start"),
            own or [shift for shift in shifts if "machine" not in shift],
            [closure for closure in closures if name in closure.get("machine", [name])],
        )

    def setup(self, machine, before, family):
        """The set-up for a family after those in the list `before`, of which the last counts."""
        if not before and machine in self._running:
            return 0
        last = before[-1] if before else self.content.get("mounted", {}).get(machine)
        if before and last is None:
            return 0
        return self._setups.get((machine, last, family), self._setups.get((None, last, family), 0))

    def check(self, timetable):
        """The outputs of a timetable, or an `InfeasibleError`. It may leave machines idle."""
        rows = sorted(timetable, key=lambda row: (row.start, row.end))
        steps = {job: list(route) for job, route in self.routes.items()}
        ready = {name: job.get("release", 0) for name, job in self.jobs.items()}
        free, families = dict.fromkeys(self.machines, self.now), {x: [] for x in self.machines}
        frozen = list(self.content.get("frozen", ()))
        for row in rows:
            job, machine = row.job, row.machine
            _require(steps.get(job, [])[:1] == [row.step], row, "it is not its job's next step")
            options = self.routes[job][steps[job].pop(0)]
            _require(machine in options, row, "the machine cannot do it")
            if held := next((x for x in frozen if x["machine"] == machine), None):
                _require(
                    (held["job"], held["step"]) == (job, row.step), row, "other work is frozen"
                )
                frozen.remove(held)
            (time, family), hours = options[machine], self.hours[machine]
            _require(row.start >= ready[job] - SLACK, row, "it starts before its job is there")
            _require(row.start >= free[machine] - SLACK, row, "the machine is not free")
            since = max(free[machine], ready[job]) if self.setups_wait else free[machine]
            set_up = hours.after(since, self.setup(machine, families[machine], family))
            _require(row.start >= set_up - SLACK, row, "there is no time for its set-up")
            _require(abs(hours.after(row.start, time) - row.end) < SLACK, row, "its end is wrong")
            ready[job] = free[machine] = row.end
            families[machine].append(family)
        if left := [job for job in steps if steps[job]] + [held["job"] for held in frozen]:
            raise InfeasibleError(f"job {left[0]}: a step is missing, or is not where it is frozen")
        return self._outputs(ready)

    def _outputs(self, ends):
        tardy = {x: max(0, ends[x] - job.get("due", math.inf)) for x, job in self.jobs.items()}
        return {
            "makespan": max(ends.values()),
            "flowtime": sum(ends[x] - job.get("release", 0) for x, job in self.jobs.items()),
            "tardiness": sum(tardy.values()),
            "weighted_tardiness": sum(tardy[x] * job["weight"] for x, job in self.jobs.items()),
            "late_jobs": sum(hours > SLACK for hours in tardy.values()),
        }

    def simulate(self, timetable, scenarios, seed=0):
        """The outputs in each scenario, if the machines keep the timetable's jobs and order."""
        rng, families, plan = random.Random(seed), {name: [] for name in self.machines}, []
        for row in sorted(timetable, key=lambda row: (row.start, row.end)):
            time, family = self.routes[row.job][row.step][row.machine]
            setup = self.setup(row.machine, families[row.machine], family)
            plan.append((row.job, row.machine, setup, time))
            families[row.machine].append(family)
        return [self._run(plan, rng) for _ in range(scenarios)]

    def _run(self, plan, rng):
        ready = {name: job.get("release", 0) for name, job in self.jobs.items()}
        free = dict.fromkeys(self.machines, self.now)
        for job, machine, setup, time in plan:
            hours = self.hours[machine]
            since = max(free[machine], ready[job]) if self.setups_wait else free[machine]
            start = max(hours.after(since, setup), ready[job])
            ready[job] = free[machine] = hours.after(start, self._drawn(machine, time, rng))
        return self._outputs(ready)

    def _drawn(self, machine, time, rng):
        """An operation's work and repairs. A life has no memory, so each starts afresh."""
        noise, failures = (
            self.machines[machine].get(key, self.content.get(key)) for key in ("noise", "failures")
        )
        if noise:
            time *= _duration({"law": noise["law"], "mean": 1, "std": noise["cv"]}, rng)
        worked = repairs = 0
        while failures and (worked := worked + rng.expovariate(1 / failures["mtbf_hours"])) < time:
            repairs += _duration(failures["mttr_hours"], rng)
        return time + repairs


def _duration(distribution, rng):
    law, mean = distribution["law"], distribution["mean"]
    if law == "exponential":
        return rng.expovariate(1 / mean)
    if law != "lognormal":
        raise ValueError(f"this simulator has no {law} distribution")
    variance = math.log(1 + (distribution["std"] / mean) ** 2)
    return mean * rng.lognormvariate(-variance / 2, math.sqrt(variance))
