"""The calls that run a shop with alternative machines, set-ups or calendars, on all cores."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.native.lanes import aligned_zeros
from sbo.native.open_hours import OpenHours
from sbo.native.routing import Routing
from sbo.native.threads import in_shares
from sbo.problem.scenarios import Scenarios

from ...shops.draws import LANES, Drawn, ScenarioDraws
from ...shops.operations import RELEASE
from ..calendars import Calendar, further, open_hours
from .book_kernels import Book, delay_all, run_fixed, run_sampled
from .kernels import Floor, floor_of

Answer = TypeVar("Answer")

#: A guess at the time for one operation, in four lanes and in a block of scenarios.
_SECONDS_FIXED, _SECONDS_SAMPLED = 1e-8, 5e-8
_LEAST_HORIZON = 336.0


class Replay(NamedTuple):
    """What happened to each operation of one schedule, as `[scenario, operation]`."""

    ends: Floats
    #: The time of its work as drawn, and that of the repairs that held it up.
    work: Floats
    repairs: Floats


class BookEngine:
    """Runs sequences of options on fixed times or in scenarios. It takes any job shop.

    Fixed times are `[option, 4]`, with a fuzzy number's values laid out as `FUZZY_LANES`.

    Attributes:
        routing: The shop's routing.
        calendars: Each machine's calendar.
        dates: `[row, job]`: release dates, due dates, weights and latest dates.
        draws: The scenario draws, by option.
        hours: The calendars as a table, which reaches beyond every schedule run so far.
    """

    def __init__(
        self, routing: Routing, calendars: Sequence[Calendar], dates: Floats, draws: ScenarioDraws
    ) -> None:
        self.routing, self.calendars, self.dates, self.draws = routing, calendars, dates, draws
        counts = np.bincount(routing.machines, minlength=len(calendars))
        self._queue_starts: Ints = np.r_[0, counts.cumsum()]
        first_work = max(routing.now, dates[RELEASE].max())
        self.hours = open_hours(calendars, first_work + _LEAST_HORIZON)

    def within_horizon(self, run: Callable[[OpenHours], tuple[Answer, float]]) -> Answer:
        """What `run` answers once the calendars' table reaches the latest time that it gives."""
        while True:
            hours = self.hours
            answer, latest = run(hours)
            if not latest >= hours.horizon:
                return answer
            self.hours = open_hours(self.calendars, further(latest))

    def on_fixed(self, sequences: Ints, times: Floats, outputs: int | None) -> Floats:
        """As `CompiledEngine.on_fixed`, for `sequences[solution, place]`."""
        shape = (1, outputs) if outputs else (4, self.dates.shape[1])
        results, books = np.empty((len(sequences), *shape)), []

        def run(hours: OpenHours) -> tuple[Floats, float]:
            def work(start: int, stop: int) -> None:
                floor, book = self._tables(times, hours)
                books.append(book.latest)
                run_fixed(floor, book, sequences[start:stop], not outputs, results[start:stop])

            books.clear()
            in_shares(work, len(sequences), _SECONDS_FIXED * sequences.size)
            return results, float(np.max(books, initial=0))

        return self.within_horizon(run)

    def on_scenarios(self, sequences: Ints, scenarios: Scenarios, outputs: int | None) -> Floats:
        """As `CompiledEngine.on_scenarios`, for `sequences[solution, place]`."""

        def run_batch(drawn: Drawn, count: int) -> Floats:
            results, books = np.empty((len(sequences), count, outputs or self.dates.shape[1])), []

            def run(hours: OpenHours) -> tuple[Floats, float]:
                def work(start: int, stop: int) -> None:
                    floor, book = self._tables(drawn, hours)
                    books.append(book.latest)
                    run_sampled(floor, book, sequences, start, stop, not outputs, results)

                books.clear()
                blocks = len(drawn.times)
                in_shares(work, len(sequences) * blocks, _SECONDS_SAMPLED * sequences.size * blocks)
                return results, float(np.max(books, initial=0))

            return self.within_horizon(run)

        return self.draws.in_batches(run_batch, scenarios)

    def replay(self, sequence: Ints, scenarios: Scenarios, only: Ints | None = None) -> Replay:
        """Each operation's end, work and repairs, in at most one batch of scenarios.

        With `only`, it has just those at these places. They share the draws that the batch keeps.
        """
        drawn, options = self.draws.drawn(scenarios), np.sort(sequence)
        blocks, lanes = np.divmod(np.arange(len(scenarios)) if only is None else only, LANES)
        totals = np.empty((1, len(drawn.times) * LANES, 1))
        found = np.zeros((3, len(blocks), len(options)))

        def run(hours: OpenHours) -> tuple[None, float]:
            floor, book = self._tables(drawn, hours)
            for block in np.unique(blocks).tolist():
                run_sampled(floor, book, sequence[None], block, block + 1, False, totals)
                rows, work = blocks == block, drawn.times[block, options].T
                found[0, rows], found[1, rows] = book.ends.T[lanes[rows]], work[lanes[rows]]
                if self.draws.fails:
                    found[2, rows] = floor.delayed[options].T[lanes[rows]] - found[1, rows]
            return None, float(book.latest[0])

        self.within_horizon(run)
        return Replay(*found)

    def durations(self, scenarios: Scenarios) -> Floats:
        """Each option's time with its repairs, as `[scenario, option]`, whatever the schedule.

        Failures by running time have no memory, so this is how it is distributed in any schedule.
        For a Markov chain it is a rough guide.
        """
        options = np.arange(len(self.routing.machines), dtype=np.int64)

        def run(drawn: Drawn, count: int) -> Floats:
            floor, by_block = self._tables(drawn, self.hours)[0], drawn.times.copy()
            for block in range(len(by_block) if self.draws.fails else 0):
                delay_all(floor, options, block)
                by_block[block] = floor.delayed
            return by_block.transpose(0, 2, 1).reshape(1, -1, len(options))[:, :count]

        return np.asarray(self.draws.in_batches(run, scenarios)[0])

    def _tables(self, times: Floats | Drawn, hours: OpenHours) -> tuple[Floor, Book]:
        """The kernels' tables for one thread."""
        routing = self.routing
        floor = floor_of(
            routing.firsts, routing.machines, self._queue_starts, self.dates, self.draws, times
        )
        machines, lanes = floor.free.shape
        scratch = aligned_zeros((machines, lanes)), aligned_zeros((len(routing.jobs), lanes))
        return floor, Book(routing, hours, np.empty(machines, np.int64), *scratch, np.zeros(1))
