"""Dispatching in a job shop: a machine that is free and open takes a job that is waiting.

A rule knows the expected times and what has happened so far, and nothing of what will be drawn. So
a set-up begins only once its job is picked.
"""

from typing import NamedTuple

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.native.jit import inner, lean
from sbo.native.open_hours import OpenHours, end_of, next_open
from sbo.native.routing import NONE, Routing, setup_time
from sbo.native.threads import in_shares
from sbo.problem.scenarios import Scenarios

from ...failure_table import FAILS_BY_TIME, NEVER_FAILS
from ...shops.draws import LANES, Drawn
from ...shops.operations import DUE, RELEASE
from .book_engine import BookEngine
from .rules import DATED_RULES, RULES, SETUP_RULE, Rule, priority, rule_of

# A job that waits for a quicker machine is taken to stand behind this share of its queue.
_QUEUE_AHEAD = 0.5
# Pairs of a factor on the times, and a lag in mean operations.
_CAUTIONS = ((1, 1), (1.1, 1), (1, 3), (1.1, 3), (1.2, 2))
_SECONDS_AN_OPTION = 2e-7
#: The rows of `_Room.machines`.
_FREE, _EXPECTED_FREE, _DECIDES, _BACKLOG, _WORN = range(5)


class _Room(NamedTuple):
    """One thread's scratch.

    Attributes:
        lists: Each machine's options whose job has nothing else to do first, end to end.
        list_starts: `[machine]`: where its list starts.
        list_ends: `[machine]`: where it ends.
        last: `[machine]`: its last option so far.
        next_failure: `[machine]`: the index of its next breakdown.
        machines: `[row, machine]`: when it is free, when it was expected to be, when it next
            picks a job, the work that then waited for it, and its running time or lots so far.
        upcoming: `[job]`: its next operation.
    """

    lists: Ints
    list_starts: Ints
    list_ends: Ints
    last: Ints
    next_failure: Ints
    machines: Floats
    upcoming: Ints


class Dispatcher:
    """Applies dispatching rules to a shop whose options have the expected `times[option]`."""

    def __init__(self, engine: BookEngine, times: Floats) -> None:
        self._engine, self._times = engine, times

    @property
    def rules(self) -> list[str]:
        """The rules that have something to go by in this shop."""
        unfit: tuple[str, ...] = () if np.isfinite(self._engine.dates[DUE]).any() else DATED_RULES
        unfit += () if self._engine.routing.setups.any() else (SETUP_RULE,)
        return [rule for rule in RULES if rule not in unfit]

    def sequence(self, rule: str, lags: Floats | None = None) -> Ints:
        """The sequence of options that a rule gives on the expected times.

        With `lags[option]`, machines do not count on a job until so long after its last step.
        """
        priorities = rule_of(rule, self._engine, self._times)
        if lags is not None:
            priorities = priorities._replace(lags=lags)
        nothing = Drawn(
            self._times[None, :, None].copy(), np.empty((0, 0, 0), int), *np.empty((2, 0))
        )
        never = np.full(len(self._engine.calendars), NEVER_FAILS, dtype=np.int64)
        return np.asarray(self._run(priorities, nothing, never, 1)[1][0])

    def live(self, rule: str, scenarios: Scenarios) -> Floats:
        """When each job ends, as `[scenario, job]`, if the rule picks as each scenario unfolds."""
        draws, priorities = self._engine.draws, rule_of(rule, self._engine, self._times)

        def run(drawn: Drawn, count: int) -> Floats:
            return self._run(priorities, drawn, draws.failures.kinds, count)[0][None]

        return np.asarray(draws.in_batches(run, scenarios)[0])

    def _run(self, rule: Rule, drawn: Drawn, kinds: Ints, count: int) -> tuple[Floats, Ints]:
        """The jobs' ends and the sequence of options in each of `count` scenarios."""
        routing, release = self._engine.routing, self._engine.dates[RELEASE]
        ends = np.empty((count, len(release)))
        sequences = np.empty((count, len(routing.jobs)), dtype=np.int64)
        sizes = np.bincount(routing.machines, minlength=len(kinds))

        def run(hours: OpenHours) -> tuple[None, float]:
            def work(start: int, stop: int) -> None:
                room = _Room(
                    np.empty(len(routing.machines), np.int64),
                    sizes.cumsum() - sizes,
                    np.empty(len(kinds), np.int64),
                    np.empty(len(kinds), np.int64),
                    np.empty(len(kinds), np.int64),
                    np.empty((_WORN + 1, len(kinds))),
                    np.empty(len(release), np.int64),
                )
                for scenario in range(start, stop):
                    ends[scenario] = release
                    shop = routing, hours, rule, drawn, kinds, room
                    _dispatch(*shop, scenario, ends[scenario], sequences[scenario])

            in_shares(work, count, _SECONDS_AN_OPTION * count * len(routing.machines))
            return None, float(ends.max())

        self._engine.within_horizon(run)
        return ends, sequences


def starting_sequences(engine: BookEngine, times: Floats, certain: bool) -> Ints:
    """Each rule's sequence and, unless times are `certain`, some with room for delays.

    A machine that keeps its order waits for a job that is held up elsewhere. With a lag between a
    job's steps, others go first.
    """
    plain = Dispatcher(engine, times)
    sequences = [plain.sequence(rule) for rule in plain.rules]
    rules = ("atcs", "modified-operation-due") if "atcs" in plain.rules else ("most-work",)
    for padding, lag in () if certain else _CAUTIONS:
        padded, lags = Dispatcher(engine, padding * times), np.full(len(times), lag * times.mean())
        sequences += [padded.sequence(rule, lags) for rule in rules]
    return np.array(sequences)


@lean
def _dispatch(
    routing: Routing, hours: OpenHours, rule: Rule, drawn: Drawn, kinds: Ints, room: _Room,
    scenario: int, ready: Floats, sequence: Ints,
) -> None:  # fmt: skip
    """Run a rule in one scenario, and write the options to `sequence` in the order of their start.

    `ready[job]` comes as the release dates, and leaves as the completions.
    """
    block, lane, machines = scenario // LANES, scenario % LANES, room.machines
    for machine in range(len(kinds)):
        room.list_ends[machine], room.last[machine] = room.list_starts[machine], NONE
        machines[_FREE, machine] = machines[_EXPECTED_FREE, machine] = routing.now
        machines[_DECIDES, machine] = np.inf
        machines[_BACKLOG, machine] = machines[_WORN, machine] = 0.0
        if kinds[machine] != NEVER_FAILS:
            room.next_failure[machine] = drawn.first_failure[block, machine, lane]
    for job in range(len(ready)):
        room.upcoming[job] = routing.firsts[job]
        _enlist(routing, room, routing.firsts[job], ready[job])
    for place in range(len(sequence)):
        if place < len(routing.frozen):
            option, waits = routing.first_options[routing.frozen[place]], routing.setups_wait
            picked = routing.now
        else:
            option, picked = _next_pick(routing, hours, rule, room, ready)
            waits = True
        machine, operation = routing.machines[option], routing.operations[option]
        job, time = routing.jobs[operation], drawn.times[block, option, lane]
        if kinds[machine] != NEVER_FAILS:
            lots = 1.0 if time > 0 else 0.0
            machines[_WORN, machine] += time if kinds[machine] == FAILS_BY_TIME else lots
            while drawn.failure_times[room.next_failure[machine]] < machines[_WORN, machine]:
                time += drawn.repairs[room.next_failure[machine]]
                room.next_failure[machine] += 1
        there, free = max(ready[job], picked), machines[_FREE, machine]
        setup = setup_time(routing, room.last[machine], option)
        machines[_EXPECTED_FREE, machine] = end_of(
            hours, machine, there, free, setup, rule.times[option], waits
        )
        end = end_of(hours, machine, there, free, setup, time, waits)
        ready[job] = machines[_FREE, machine] = machines[_DECIDES, machine] = end
        sequence[place] = room.last[machine] = option
        room.upcoming[job] += 1
        if operation + 1 < routing.firsts[job + 1]:
            ready[job] += rule.lags[option]
            _enlist(routing, room, operation + 1, ready[job])


@inner
def _enlist(routing: Routing, room: _Room, operation: int, ready: float) -> None:
    """Put an operation on the list of each of its machines, which look at it when it is there."""
    for option in range(routing.first_options[operation], routing.first_options[operation + 1]):
        machine = routing.machines[option]
        room.lists[room.list_ends[machine]] = option
        room.list_ends[machine] += 1
        soonest = max(ready, room.machines[_FREE, machine])
        room.machines[_DECIDES, machine] = min(room.machines[_DECIDES, machine], soonest)


@inner
def _next_pick(
    routing: Routing, hours: OpenHours, rule: Rule, room: _Room, ready: Floats
) -> tuple[int, float]:
    """The option that is picked next on any machine, and when."""
    decides = room.machines[_DECIDES]
    while True:
        machine = 0
        for other in range(len(decides)):
            if decides[other] < decides[machine]:
                machine = other
        now = decides[machine]
        opens = next_open(hours, machine, now)
        if opens > now + hours.grace:
            decides[machine] = opens
            continue
        option = _pick(routing, hours, rule, room, ready, machine)
        if option != NONE:
            return option, now


@inner
def _pick(
    routing: Routing, hours: OpenHours, rule: Rule, room: _Room, ready: Floats, machine: int
) -> int:
    """The waiting option that a machine takes. With `NONE`, it looks again when the next arrives.

    Of several with the same priority, it takes the one that has waited longest.
    """
    now, arrival, backlog = room.machines[_DECIDES, machine], np.inf, 0.0
    chosen, best, kept = NONE, (np.inf, np.inf, len(ready)), room.list_starts[machine]
    for option in room.lists[kept : room.list_ends[machine]]:
        operation = routing.operations[option]
        job = routing.jobs[operation]
        if room.upcoming[job] != operation:
            continue
        room.lists[kept], kept = option, kept + 1
        if ready[job] > now:
            arrival = min(arrival, ready[job])
            continue
        count = routing.first_options[operation + 1] - routing.first_options[operation]
        backlog += rule.times[option] / count
        setup = setup_time(routing, room.last[machine], option)
        rank = priority(rule, operation, option, setup, now), ready[job], job
        if rank < best and not (
            count > 1 and _better_elsewhere(routing, hours, rule, room, option)
        ):
            chosen, best = option, rank
    room.list_ends[machine], room.machines[_BACKLOG, machine] = kept, backlog
    if chosen == NONE:
        room.machines[_DECIDES, machine] = arrival
    else:
        room.machines[_BACKLOG, machine] = max(0.0, backlog - rule.times[chosen])
    return int(chosen)


@inner
def _better_elsewhere(
    routing: Routing, hours: OpenHours, rule: Rule, room: _Room, option: int
) -> bool:
    """Whether another machine should end the operation sooner. Its quickest never thinks so."""
    operation, own, machines = routing.operations[option], routing.machines[option], room.machines
    options = range(routing.first_options[operation], routing.first_options[operation + 1])
    quickest, now = options.start, machines[_DECIDES, own]
    for other in options:
        if rule.times[other] < rule.times[quickest]:
            quickest = other
    if option == quickest:
        return False
    setup = setup_time(routing, room.last[own], option)
    here = end_of(hours, own, now, now, setup, rule.times[option], True)
    for other in options:
        machine = routing.machines[other]
        # A machine that is overdue is taken to need as long again.
        busy = machines[_FREE, machine] > now
        free = now + abs(machines[_EXPECTED_FREE, machine] - now) if busy else now
        setup = setup_time(routing, room.last[machine], other)
        time = rule.times[other] + _QUEUE_AHEAD * machines[_BACKLOG, machine]
        if other != option and end_of(hours, machine, free, free, setup, time, True) < here:
            return True
    return False
