"""A job shop by PyJobShop with CP-SAT. It reads JSON and prints the timetable's rows, or null.

It is a process of its own, since OR-Tools and highspy cannot be loaded side by side.

In PyJobShop 0.0.9 work pauses over a break as it does here, and a set-up may come before its job.
But a set-up runs on through a break, so a shop may have either and not both. There is no first
set-up, so a machine that has one gets a task of no length at time 0. An operation of no length
waits for the end of a break there, and not here.
"""

import json
import sys
from collections import defaultdict
from itertools import pairwise, permutations

from book_checker import Book
from pyjobshop import Model, ScheduledTask, Solution
from pyjobshop.solvers.ortools.CPModel import CPModel

_WEEK = 168


def solve(content, objective, seconds, workers, ticks, horizon, hint):
    """`ticks` of the solver make a unit of time. With calendars, all must end by `horizon`.

    `hint` is None, or the rows of a timetable to start from.
    """
    book, model = Book(content), Model()
    closes = not all(hours.always for hours in book.hours.values())
    if content.get("setups") and (closes or book.setups_wait):
        raise ValueError("PyJobShop's set-ups would mean something else in this shop")

    def whole(time):
        if abs(time * ticks - round(time * ticks)) > 1e-6:
            raise ValueError(f"{time} is no whole number of ticks")
        return round(time * ticks)

    machines = {}
    for name, hours in book.hours.items():
        closed = hours.closed(horizon + _WEEK)
        machines[name] = model.add_machine([(whole(a), whole(b)) for a, b in closed])
    labels, able, hinted = [], defaultdict(list), []
    booked = {tuple(row[:3]): row[3:] for row in hint or ()}

    def add_mode(task, machine, time, span):
        model.add_mode(task, machines[machine], whole(time))
        if span:
            start, end = map(whole, span)
            place = len(model.modes) - 1, [list(machines).index(machine)]
            hinted.append(ScheduledTask(*place, start, end, breaks=end - start - whole(time)))

    for name, order in book.jobs.items():
        dates = {"release_date": whole(order["release"])}
        dates |= {"due_date": whole(order["due"])} if objective != "makespan" else {}
        dates |= {"deadline": round(horizon * ticks)} if closes else {}
        job, tasks = model.add_job(int(order["weight"]), **dates), []
        for step, options in book.routes[name].items():
            labels.append((name, step))
            tasks.append(model.add_task(job, allow_breaks=closes))
            for machine, (time, family) in options.items():
                add_mode(tasks[-1], machine, time, booked.get((name, step, machine)))
                able[machine].append((tasks[-1], family))
        for before, after in pairwise(tasks):
            model.add_end_before_start(before, after)

    for machine, own in able.items() if content.get("setups") else ():
        for (before, old), (after, new) in permutations(own, 2):
            if time := book.setup(machine, [old], new):
                model.add_setup_time(machines[machine], before, after, whole(time))
        if any(firsts := [book.setup(machine, [], family) for _, family in own]):
            opening = model.add_task(latest_start=0)
            add_mode(opening, machine, 0, (0, 0))
            for (task, _), time in zip(own, firsts, strict=True):
                model.add_setup_time(machines[machine], opening, task, whole(time))

    weight = {"makespan": "weight_makespan", "weighted_tardiness": "weight_total_tardiness"}
    model.set_objective(**{weight[objective]: 1})
    data = model.data()
    solver = CPModel(data)
    if hint:
        _start_from(solver, Solution(data, hinted))
    result = solver.solve(time_limit=seconds, display=False, num_workers=workers)
    if result.status.name not in ("OPTIMAL", "FEASIBLE"):
        return None
    names = list(machines)
    return [
        (*label, names[task.resources[0]], task.start / ticks, task.end / ticks)
        for label, task in zip(labels, result.best.tasks, strict=False)
    ]


def _start_from(solver, solution):
    """PyJobShop hints a link from each task to all later ones, so only the next are kept."""
    solver.variables.warmstart(solution)
    hints = solver.model.proto.solution_hint
    values = dict(zip(hints.vars, hints.values, strict=True))
    for machine, sequence in solver.variables.sequence_vars.items():
        own = [n for n, task in enumerate(solution.tasks) if machine in task.resources]
        links = set(pairwise(sorted(own, key=lambda n: solution.tasks[n].end)))
        for pair in permutations(own, 2) if sequence.is_active else ():
            values[sequence.arcs[pair].index] = pair in links
    solver.model.clear_hints()
    for index, value in values.items():
        solver.model.add_hint(solver.model.get_int_var_from_proto_index(index), int(value))


if __name__ == "__main__":
    print(json.dumps(solve(**json.load(sys.stdin))))
