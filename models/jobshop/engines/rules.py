"""The dispatching rules: by what each ranks the operations that wait for a machine."""

from typing import NamedTuple

import numpy as np

from sbo.base.arrays import Floats
from sbo.native.jit import inner

from ...shops.operations import DUE, RELEASE, WEIGHT
from .book_engine import BookEngine

DATED_RULES = ("due", "slack", "modified-due", "modified-operation-due", "atcs")
SETUP_RULE = "least-setup"
RULES = ("fifo", "shortest", "most-work", "least-work", *DATED_RULES, SETUP_RULE)

_FIXED, _SHORTEST, _MODIFIED, _ATCS, _LEAST_SETUP = range(5)
# ATCS: slack counts in this many mean operations, and a set-up in this many mean set-ups. The rest
# of a route is taken to last this many times its work.
_LOOK_AHEAD, _SETUP_SCALE, _LEAD_FACTOR = 4.0, 1.0, 2.0


class Rule(NamedTuple):
    """How a waiting operation's priority is found. The least goes first.

    Attributes:
        form: Which formula it takes.
        values: `[operation]`: its priority, or the due date that the formula starts from.
        least: `[operation]`: what a modified due date leaves it at least.
        weights: `[operation]`: its job's weight.
        times: `[option]`: the expected times.
        scales: `[2]`: ATCS's units of slack and of set-up time.
        lags: `[option]`: how long after its end the job counts as there for its next step.
    """

    form: int
    values: Floats
    least: Floats
    weights: Floats
    times: Floats
    scales: Floats
    lags: Floats


def rule_of(name: str, engine: BookEngine, expected: Floats) -> Rule:
    """The rule of this name, for a shop whose options have the times `expected[option]`."""
    routing, dates = engine.routing, engine.dates
    jobs, firsts = routing.jobs, routing.firsts
    # Due dates are on the wall clock, where work on a machine with shifts takes longer.
    shares = np.array([calendar.share_open for calendar in engine.calendars])
    times = np.minimum.reduceat(expected / shares[routing.machines], routing.first_options[:-1])
    done = np.r_[0, times.cumsum()]
    work_left = done[firsts[jobs + 1]] - done[:-1]
    due, weights = dates[DUE, jobs], np.maximum(dates[WEIGHT, jobs], 1e-9)
    release, work = dates[RELEASE, jobs], done[firsts[jobs + 1]] - done[firsts[jobs]]
    # An operation is due when its share of the job's work should be done.
    share_done = np.maximum((work - work_left + times) / np.maximum(work, 1e-300), 1e-300)
    form, values = {
        "fifo": (_FIXED, np.zeros(len(jobs))),
        "shortest": (_SHORTEST, times),
        "most-work": (_FIXED, -work_left),
        "least-work": (_FIXED, work_left / weights),
        "due": (_FIXED, due),
        "slack": (_FIXED, due - work_left),
        "modified-due": (_MODIFIED, due),
        "modified-operation-due": (_MODIFIED, release + share_done * (due - release)),
        "atcs": (_ATCS, due - times - _LEAD_FACTOR * (work_left - times)),
        SETUP_RULE: (_LEAST_SETUP, times),
    }[name]
    least = work_left if name == "modified-due" else times
    scales = [_LOOK_AHEAD * times.mean(), _SETUP_SCALE * _mean_above_zero(routing.setups)]
    no_lags = np.zeros(len(expected))
    return Rule(form, values, least, weights, expected, np.maximum(scales, 1e-9), no_lags)


def _mean_above_zero(values: Floats) -> float:
    return float(values[values > 0].mean()) if values.any() else 0.0


@inner
def priority(rule: Rule, operation: int, option: int, setup: float, now: float) -> float:
    """The priority of a waiting option that needs this set-up. The least goes first."""
    value, weight = rule.values[operation], rule.weights[operation]
    if rule.form == _SHORTEST:
        return float(rule.times[option])
    if rule.form == _LEAST_SETUP:
        return setup
    if rule.form == _MODIFIED:
        return float(max(value - now, rule.least[operation]) / weight)
    if rule.form == _ATCS:  # minus the logarithm of its index
        # Capped, so that jobs with no due date still go by their set-ups and times.
        slack = min(max(value - now, 0.0) / rule.scales[0], 1e6)
        time = max(rule.times[option], 1e-9)
        return float(np.log(time / weight) + slack + setup / rule.scales[1])
    return float(value)
