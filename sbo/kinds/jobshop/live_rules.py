"""The dispatching rules that do best when they pick as each scenario unfolds."""

from dataclasses import replace

import numpy as np

from sbo.base.arrays import Floats
from sbo.models import JobShop
from sbo.problem.problem import Problem
from sbo.problem.scenarios import Scenarios

#: About how long choosing the rules may take one core, and running each that is chosen.
_SECONDS = 2.0
_FEWEST_TO_CHOOSE, _MOST_TO_CHOOSE, _FEWEST_TO_RUN = 4, 200, 30
#: A guess at one core's time for an option, and for each look at a waiting one or at a machine.
_SECONDS_AN_OPTION, _SECONDS_A_LOOK = 3.5e-7, 5e-9


def best_live_rules(
    shop: JobShop, problem: Problem, scenarios: Scenarios, seconds: float
) -> dict[str, tuple[str, dict[str, Floats]]]:
    """For each objective's best rule, by a name for it: what it is, and its outputs' samples.

    The rules are chosen on scenarios of their own, and then run on the first of `scenarios`. The
    numbers of both follow from the shop's size and from `seconds`, and not from a clock.
    """
    rules, routing = shop.dispatcher.rules, shop.routing
    options, operations = len(routing.machines), len(routing.jobs)
    waiting = len(shop.jobs) * options / operations / len(np.unique(routing.machines))
    one_run = options * (_SECONDS_AN_OPTION + _SECONDS_A_LOOK * (waiting + len(shop.machines)))
    runs = int(min(_SECONDS, seconds / (1 + len(problem.objectives))) / one_run)
    count = min(max(runs // len(rules), _FEWEST_TO_CHOOSE), _MOST_TO_CHOOSE, len(scenarios))
    trial = replace(scenarios.part(0, count), purpose="choice of rule")
    costs = {}
    for rule in rules:
        samples = list(shop.dispatch_live(rule, trial).values())
        values = [each.measure.value(samples[each.column]) for each in problem.objectives]
        costs[rule] = (values * problem.signs).tolist()
    # The other objectives settle a tie.
    best = (min(rules, key=lambda x: (costs[x][at], costs[x])) for at in range(len(problem.signs)))
    paired = scenarios.part(0, max(runs, _FEWEST_TO_RUN))
    return {
        f"live {rule}": (f"the best live rule ({rule})", shop.dispatch_live(rule, paired))
        for rule in dict.fromkeys(best)
    }
