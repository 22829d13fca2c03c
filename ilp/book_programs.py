"""The MILP of a small job shop with alternative machines, set-ups, calendars or frozen work."""

from collections import Counter
from itertools import combinations, pairwise, permutations

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.models import JobShop

from .program import Program

# In mean operations. With no time at all, operations could follow each other in a circle.
_LEAST_TIME = 1e-3
# Dates beyond these hours count as this one, since a calendar is listed shift by shift.
_FARTHEST = 20 * 365 * 24


class BookProgram:
    """The constraints on a shop's schedules, in units of a mean operation.

    Two operations that can meet on a machine have a binary for their order. On a machine with
    set-ups, they have one for each to follow the other directly, so the set-ups need not obey the
    triangle inequality.

    Time runs on the machines' mean open clock, and one that is open less works more slowly. That
    is exact for the order of events if all have one calendar, and otherwise rough.

    Attributes:
        program: The program, with no objective.
        ends: Each job's column of completion.
        loads: For each machine, the columns and weights that add up to its busy time.
        release: The jobs' releases on the program's clock, and `due` their due dates.
        horizon: A time by which any schedule without needless waiting ends.
    """

    def __init__(self, shop: JobShop) -> None:
        self._routing = routing = shop.routing
        shares = np.array([calendar.share_open for calendar in shop.calendars])
        slowness = (shares.mean() / shares)[routing.machines]
        times = shop.expected_times() * slowness
        unit = times.mean() or 1.0
        self._times, self._setup_scale = np.maximum(times / unit, _LEAST_TIME), slowness / unit
        dates = _on_open_clock(shop, np.r_[routing.now, shop.release, shop.due]) / unit
        self._now, (self.release, self.due) = dates[0], dates[1:].reshape(2, -1)
        longest = self._times + routing.setups.max() * self._setup_scale
        work = np.maximum.reduceat(longest, routing.first_options[:-1]).sum()
        self.horizon = float(max(self._now, self.release.max()) + work) * (1 + 1e-9)
        self._turn = np.full(len(routing.jobs), np.inf)
        self._turn[routing.frozen] = range(len(routing.frozen))

        self.program = Program()
        self._add_routes()
        self.ends: list[int] = [self._ends[last] for last in routing.firsts[1:] - 1]
        self.loads: list[dict[int, float]] = []
        self._precedes: dict[tuple[int, int], int] = {}
        for machine in range(len(shop.machines)):
            own = np.flatnonzero(routing.machines == machine).tolist()
            self.loads.append({self._chosen[option]: self._times[option] for option in own})
            has_setups = bool(routing.first_rows[machine])
            self._add_orders(own, only_fixed=has_setups)
            if has_setups:
                self.loads[-1] |= self._add_successors(own)

    def row_of(self, values: Floats) -> Ints:
        """The shop's row for the program's values."""
        # By their middles, which the solver's tolerance cannot put out of order as it can starts.
        order = np.argsort(values[self._starts] + values[self._ends], kind="stable")
        chosen = np.split(values[self._chosen], self._routing.first_options[1:-1])
        return np.concatenate([self._routing.jobs[order], [each.argmax() for each in chosen]])

    def _add_routes(self) -> None:
        program, routing = self.program, self._routing
        earliest = np.maximum(self.release, self._now)[routing.jobs]
        self._starts = [program.add_column(time, self.horizon) for time in earliest]
        self._ends = [program.add_column(time, self.horizon) for time in earliest]
        self._chosen = [program.add_column(0, 1, whole=True) for _ in self._times]
        for operation, options in enumerate(pairwise(routing.first_options.tolist())):
            work = {self._chosen[option]: -self._times[option] for option in range(*options)}
            program.add_row(dict.fromkeys(work, 1), 1, 1)
            program.add_row({self._ends[operation]: 1, self._starts[operation]: -1, **work}, 0, 0)
            if operation not in routing.firsts:
                self._add_wait(operation - 1, operation, 0, [])

    def _add_wait(self, before: int, after: int, gap: float, conditions: list[int]) -> None:
        """One operation starts a gap after another's end, if all these binaries are 1."""
        big = self.horizon + gap
        weights = {self._starts[after]: 1, self._ends[before]: -1}
        self.program.add_row(weights | dict.fromkeys(conditions, -big), gap - big * len(conditions))

    def _must_precede(self, one: int, other: int) -> bool:
        """Whether their route, or frozen work, puts one operation before another."""
        if self._routing.jobs[one] == self._routing.jobs[other]:
            return one < other
        return bool(self._turn[one] < self._turn[other])

    def _add_orders(self, options: list[int], *, only_fixed: bool) -> None:
        """Keep one machine's operations apart; with `only_fixed`, those that have no choice."""
        for pair in combinations(options, 2):
            one, other = self._routing.operations[list(pair)].tolist()
            both = [self._chosen[option] for option in pair]
            if self._must_precede(one, other):
                self._add_wait(one, other, 0, both)
            elif self._must_precede(other, one):
                self._add_wait(other, one, 0, both)
            elif not only_fixed:
                for before, after in ((one, other), (other, one)):
                    self._add_wait(before, after, 0, [*both, self._order_of(before, after)])

    def _order_of(self, before: int, after: int) -> int:
        """The binary for this order of two operations. It serves on all their machines."""
        if (before, after) not in self._precedes:
            columns = [self.program.add_column(0, 1, whole=True) for _ in range(2)]
            self.program.add_row(dict.fromkeys(columns, 1), 1, 1)
            self._precedes[before, after], self._precedes[after, before] = columns
        return self._precedes[before, after]

    def _add_successors(self, options: list[int]) -> dict[int, float]:
        """Chain a machine's operations. Returns each link's column with its set-up."""
        program, routing = self.program, self._routing
        operation_of: list[int] = routing.operations.tolist()

        def link(row: int, after: int) -> tuple[int, float]:
            column = program.add_column(0, 1, whole=True)
            setup = routing.setups[row + routing.setup_columns[after]] * self._setup_scale[after]
            into[after][column] = setup
            return column, setup

        into: dict[int, dict[int, float]] = {option: {} for option in options}
        out_of: dict[int, dict[int, float]] = {option: {} for option in options}
        firsts = [link(routing.first_rows[routing.machines[x]], x)[0] for x in options]
        program.add_row(dict.fromkeys(firsts, 1), at_most=1)
        for before, after in permutations(options, 2):
            if not self._must_precede(operation_of[after], operation_of[before]):
                column, setup = link(routing.setup_rows[before], after)
                out_of[before][column] = 1
                self._add_wait(operation_of[before], operation_of[after], setup, [column])
        for option in options:
            program.add_row(dict.fromkeys(into[option], 1) | {self._chosen[option]: -1}, 0, 0)
            program.add_row(out_of[option] | {self._chosen[option]: -1}, at_most=0)
            self._add_setup(operation_of[option], into[option])
        return {column: setup for links in into.values() for column, setup in links.items()}

    def _add_setup(self, operation: int, links: dict[int, float]) -> None:
        """A set-up begins once the machines are free, and if it waits, once its job is there."""
        routing = self._routing
        begins = {self._starts[operation]: 1} | {column: -setup for column, setup in links.items()}
        self.program.add_row(begins, self._now)
        if routing.setups_wait and operation in routing.firsts:
            self.program.add_row(begins, self.release[routing.jobs[operation]])
        elif routing.setups_wait:
            self.program.add_row(begins | {self._ends[operation - 1]: -1}, 0)


def _on_open_clock(shop: JobShop, dates: Floats) -> Floats:
    """How long the machines have been open on average by each date. Infinite ones stay so."""
    near, total = dates.clip(0, _FARTHEST), np.zeros(len(dates))
    until = near[np.isfinite(dates)].max()
    for calendar, count in Counter(shop.calendars).items():
        if calendar.always_open:
            total += count * dates
            continue
        opens, closes = calendar.spells(until).T
        total += count * (near[:, None].clip(opens, closes) - opens).sum(axis=1)
    return np.where(np.isfinite(dates), total / len(shop.calendars), dates)
