"""The clock of a run, which stands still while numba compiles."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self

from numba.core import event


class Clock:
    """A stopwatch that leaves out the time that numba spends compiling or loading kernels.

    It starts when it is made. It hears of compiling only inside a `with` block, and only in the
    thread that made it.

    Args:
        on_compile: Called with True when numba starts to compile, and with False when it is done.

    Attributes:
        compile_seconds: The time that has been left out for numba so far.
    """

    def __init__(self, on_compile: Callable[[bool], None] = lambda compiling: None) -> None:
        self._started = time.perf_counter()
        self._paused_at = self._charged = 0.0
        self.compile_seconds = 0.0
        self._listeners = {
            "numba:compiler_lock": _Outermost(self._pause),
            "numba:compile": _Outermost(on_compile),
        }

    @property
    def seconds(self) -> float:
        """The time since the start, without compiling and without the `stopped` blocks."""
        return time.perf_counter() - self._started - self.compile_seconds

    def advance(self, seconds: float) -> None:
        """Add the seconds that a run had used before the checkpoint that it resumes from."""
        self._started -= seconds

    @contextmanager
    def stopped(self) -> Iterator[None]:
        """Leave out the time of a block that no time limit should pay for, such as loading code."""
        before = self.seconds
        try:
            yield
        finally:
            self._started += self.seconds - before - self._charged
            self._charged = 0.0

    def charge(self, seconds: float) -> None:
        """Within a `stopped` block: let so many of its seconds count after all."""
        self._charged += seconds

    def _pause(self, paused: bool) -> None:
        if paused:
            self._paused_at = time.perf_counter()
        else:
            self.compile_seconds += time.perf_counter() - self._paused_at

    def __enter__(self) -> Self:
        for kind, listener in self._listeners.items():
            event.register(kind, listener)
        return self

    def __exit__(self, *exception: object) -> None:
        for kind, listener in self._listeners.items():
            event.unregister(kind, listener)


class _Outermost(event.Listener):  # type: ignore[misc]
    """Reports the start and end of a nest of numba events in the thread that made it."""

    def __init__(self, report: Callable[[bool], None]) -> None:
        self._report = report
        self._thread = threading.get_ident()
        self._depth = 0

    def on_start(self, _: Any) -> None:
        if threading.get_ident() == self._thread:
            self._depth += 1
            if self._depth == 1:
                self._report(True)

    def on_end(self, _: Any) -> None:
        if threading.get_ident() == self._thread:
            self._depth -= 1
            if self._depth == 0:
                self._report(False)
