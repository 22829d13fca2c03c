"""A run's state on disk. docs/reference/formats.md describes the file."""

import contextlib
import hashlib
import time
import warnings
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from sbo.base.errors import InputError, check_number, shown
from sbo.base.files import check_writable, naming, remove_drafts, write_files
from sbo.base.plain_data import from_bytes, to_bytes
from sbo.evaluation.faults import Chunk
from sbo.evaluation.simulator import Simulator
from sbo.native.clock import Clock
from sbo.problem.identity import identity_of
from sbo.problem.model import Model
from sbo.problem.scenarios import Scenarios
from sbo.problem.simulation_errors import SimulationError
from sbo.problem.surroundings import Surroundings, changed_function

from .budget import Budget, Shares, check_raise
from .raising import WITH_A_BUDGET, raised_settings

CHECKPOINT_FILE = "checkpoint.sbo"
FORMAT = 1
MAX_MEGABYTES = 2000
# By name: to a type checker, sbo imports all that imports the core.
_VERSION: str = import_module("sbo").__version__
_MARK = b"sbo checkpoint "
# The wait between two writes is at least so many times what the last one took.
_WAIT_FACTOR = 20
# The calls since the last write cannot be counted if the process is killed.
_EVERY_WITH_A_BUDGET = 0.001
_SEARCH_PURPOSES = ("seeding", "search", "improvement", "safety")
_START_OVER = "delete the checkpoint to start again, or pick another folder"


class Checkpoint:
    """The state after some generation, and the samples of a costly model that came since.

    `command` is what `sbo resume` needs to set the run up again.

    Attributes:
        raised: Whether the run has more to spend than it had when the file was written.
        spent_seconds: The time that a run with a budget had taken by then.
        kept_calls: The search's replications in the journal, which need not be made again.
    """

    def __init__(
        self, folder: Path, every: float, command: Mapping[str, Any] | None = None
    ) -> None:
        self.file = folder / CHECKPOINT_FILE
        self._every = check_number("checkpoint_every", every, 0)
        self._content: dict[str, Any] = {"command": command, "state": None}
        self._next = {"state": 0.0, "journal": 0.0}
        self._warned = self._began = self.raised = False
        self.spent_seconds, self.kept_calls = 0.0, 0

    def stored_settings(self) -> Mapping[str, Any]:
        """Those of the run that wrote the file; none if there is no file."""
        return read_checkpoint(self.file)["settings"] if self.file.exists() else {}

    def check_raise(self, shares: Shares, settings: Mapping[str, Any]) -> None:
        """Raise an `InputError` if a new budget is too small, before it can spoil a result."""
        stored = read_checkpoint(self.file) if self.file.exists() else {}
        if "spent" in stored and raised_settings(stored["settings"], settings):
            with naming(self.file):
                check_raise(shares, *stored["spent"])

    def finished_result(self, model: Model, settings: Mapping[str, Any]) -> str | None:
        """The text of result.json, if this very run has spent its budget and has ended.

        Raises:
            InputError: If the model has changed since, as far as can be seen without a call.
        """
        stored = read_checkpoint(self.file) if self.file.exists() else {}
        if not stored.get("result") or raised_settings(stored["settings"], settings):
            return None
        around = Surroundings(model)
        with naming(self.file):
            _check_same(stored, {"model": identity_of(model), "settings": settings})
            _check_helpers(stored["helpers"], around.sources())
            if changed := _changed_surroundings(stored, around):
                raise InputError(
                    f"the model has changed since this checkpoint, in {changed[0]}; undo that, or "
                    f"{_START_OVER}"
                )
        return str(stored["result"])

    def open(
        self, simulator: Simulator, settings: Mapping[str, Any], clock: Clock | None = None
    ) -> dict[str, Any] | None:
        """The state to go on from, if this run has left one."""
        self._simulator, self._clock = simulator, clock
        check_writable([self.file], overwrite=True)
        identity = {"model": identity_of(simulator.model), "settings": dict(settings)}
        around = Surroundings(simulator.model)
        helpers, at_start = around.sources(), around.digests
        journal, self._began = {}, not self.file.exists()
        if not self._began:
            stored = read_checkpoint(self.file)
            with naming(self.file):
                _check_same(stored, identity)
                _check_helpers(stored.get("helpers", {}), helpers)
                probes = stored["probes"]
                if "budget" in settings:
                    calls, self.spent_seconds = stored["spent"]
                    simulator.calls += calls
                    probes = probes[:1] if simulator.calls_left > 1 else []
                _check_probes(simulator, probes)
            self.raised = bool(raised_settings(stored["settings"], settings))
            remove_drafts(self.file.parent)
            self._content["state"], journal = stored["state"], stored["journal"]
            journal = _with_all_outputs(journal, len(simulator.model.outputs))
            # Until a new state is saved, the stored one still says that the run has stopped.
            self._content["raised"] = self.raised = self.raised or stored.get("raised", False)
            simulator.probes = stored["probes"]
            if journal or stored["state"] is not None:
                _warn_of_changes(self.file, stored, around)
            if _surely_unchanged(stored, around):
                at_start = stored["surroundings_at_start"]
            else:
                journal = _of_the_search(journal)
        kept = _of_the_search(journal).values()
        self.kept_calls = sum(len(x) for x in kept if isinstance(x, np.ndarray))
        if "budget" in settings and not simulator.model.repeatable:
            self._every = min(self._every, _EVERY_WITH_A_BUDGET)
        simulator.journal, simulator.after_chunk = journal, self._save_journal_if_due
        self._content |= identity | {"helpers": helpers, "version": _VERSION}
        self._content["surroundings_at_start"] = at_start
        self._content["surroundings"] = around.digests
        self.save()
        self._next["state"] = self._next["journal"]
        state = self._content["state"]
        return None if state is None else dict(from_bytes(state.tobytes()))

    @property
    def due(self) -> bool:
        """Whether it is time to save the state again."""
        return time.monotonic() >= self._next["state"]

    def save(self, state: Mapping[str, Any] | None = None) -> None:
        """With no state, the last one is written again with the journal as it is now."""
        started, simulator = time.monotonic(), self._simulator
        if state is not None:
            self._content["state"], simulator.journal = np.frombuffer(to_bytes(state), np.uint8), {}
            self._content["raised"] = False
        if "budget" in self._content["settings"]:
            seconds = max(self.spent_seconds, self._clock.seconds if self._clock else 0)
            self._content["spent"] = (simulator.calls, seconds)
        if self._content["surroundings"]:  # a model may keep counts and caches, which move on
            self._content["surroundings"] = Surroundings(simulator.model).digests
        self._write({**self._content, "journal": simulator.journal, "probes": simulator.probes})
        took = time.monotonic() - started
        wait = max(self._every, _WAIT_FACTOR * took) if self._every else 0
        self._next["journal"] = started + took + wait
        if state is not None:
            self._next["state"] = self._next["journal"]

    def mark_saved(self) -> None:
        """Note in the file that the command has written the result's files."""
        with contextlib.suppress(InputError):  # if it could not be written, there was a warning
            stored = read_checkpoint(self.file)
            self._write(stored | {"command": {**stored["command"], "saved": True}})

    def _write(self, content: Mapping[str, Any]) -> None:
        body = to_bytes(content)
        head = _MARK + f"{FORMAT} {len(body)} {hashlib.sha256(body).hexdigest()}\n".encode()
        try:
            write_files({self.file: head + body}, overwrite=True)
        except OSError as error:
            # The run is worth more than its checkpoint, and there may be room again later.
            if not self._warned:
                warnings.warn(
                    f"{self.file} could not be written ({error.strerror}). The run goes on, and "
                    "any earlier checkpoint stays as it was.",
                    stacklevel=2,
                )
            self._warned = True

    def finish(self, result: str | None = None) -> None:
        """For a run that has its result. Whoever comes back may have changed anything, unseen.

        Args:
            result: The text of result.json, for a run that has no calls left to make it again.
        """
        if (journal := self._simulator.journal) or result:
            self._simulator.journal = _of_the_search(journal or {})
            self._content["result"] = result
            self.save()

    def remove_if_empty(self) -> None:
        """For a run that was refused before it had done anything."""
        if self._began and self._content["state"] is None and not self._simulator.journal:
            with contextlib.suppress(OSError):
                self.file.unlink()

    def _save_journal_if_due(self) -> None:
        wanted = self._simulator.journal or "budget" in self._content["settings"]
        if wanted and time.monotonic() >= self._next["journal"]:
            self.save()


def read_checkpoint(file: Path) -> dict[str, Any]:
    """The content of a checkpoint's file, or an `InputError` that says how it is damaged."""
    with naming(file):
        try:
            if file.stat().st_size > MAX_MEGABYTES * 1_000_000:
                raise InputError(f"the file is larger than the limit of {MAX_MEGABYTES} MB")
            head, _, body = file.read_bytes().partition(b"\n")
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        words = head.removeprefix(_MARK).decode("ascii", "replace").split()
        if head.startswith(_MARK) and words and words[0] != str(FORMAT) and words[0].isdecimal():
            raise InputError(
                f"format {shown(words[0])} is not one that this version reads (it reads {FORMAT}); "
                "upgrade sbo"
            )
        if not head.startswith(_MARK) or len(words) != 3 or words[0] != str(FORMAT):
            cause = "it does not start as a checkpoint does" if head else "it is empty"
        elif words[1] != str(len(body)):
            cause = (
                f"it has {len(body):,} bytes of data in place of {words[1][:20]}, as if cut short"
            )
        elif words[2] != hashlib.sha256(body).hexdigest():
            cause = "its content does not match its checksum"
        else:
            return dict(from_bytes(body))
        raise InputError(f"the checkpoint is damaged: {cause}; restore a copy, or {_START_OVER}")


def _check_same(stored: Mapping[str, Any], identity: Mapping[str, Any]) -> None:
    for part, digest in identity["model"].items():
        if stored["model"].get(part) != digest:
            raise InputError(
                f"the model has changed since this checkpoint, in its {part}; undo that, or "
                f"{_START_OVER}"
            )
    settings = identity["settings"]
    free = raised_settings(stored["settings"], settings)
    if "budget" in settings:  # with one of time, these follow from the model's speed
        free = (*free, *WITH_A_BUDGET)
    for name, was in ({"budget": None} | stored["settings"]).items():
        now = settings.get(name)
        if name == "budget" and now != was and name not in free:
            raise InputError(
                f"this checkpoint is of a run with {_budget_in_words(was)}, not "
                f"{_budget_in_words(now)}. A run goes on with the same budget or a larger one; "
                f"give that, or {_START_OVER}"
            )
        if now != was and name not in free and not _corrected(was, now):
            raise InputError(
                f"this checkpoint is of a run with {name} = {shown(was)}, not {shown(now)}; undo "
                f"that, or {_START_OVER}"
            )


def _budget_in_words(budget: Mapping[str, Any] | None) -> str:
    if budget is None:
        return "no budget"
    return f"a budget of {Budget(float(budget['calls']), float(budget['seconds']))}"


def _corrected(was: Any, now: Any) -> bool:
    """Whether it is the preset TP+PLS, which the first release stored with no share."""
    preset = {"type": "TPLS", "then": "pls", "harvest": False, "walkers": 1}
    if not (isinstance(now, dict) and preset.items() <= now.items()):
        return False
    return bool(was == now | {"share": None})


def check_code(file: Path, stored: Mapping[str, Any], digest: str, place: str) -> None:
    """Refuse a model's code by its digest, before it is run. `place` says where the code is."""
    if stored["model"]["code"] != digest:
        raise InputError(
            f"{file}: the model has changed since this checkpoint, in its code: {place}. It was "
            f"not run; undo that, or {_START_OVER}"
        )


def _check_helpers(stored: Mapping[str, list[str]], helpers: Mapping[str, list[str]]) -> None:
    if name := changed_function(stored, helpers):
        raise InputError(
            f"the model has changed since this checkpoint, in the code of {name}; undo that, "
            f"or {_START_OVER}"
        )


def _changed_surroundings(stored: Mapping[str, Any], around: Surroundings) -> list[str]:
    return [
        name
        for name, was in stored.get("surroundings", {}).items()
        if was == stored["surroundings_at_start"].get(name) != around.digests.get(name, was)
    ]


def _warn_of_changes(file: Path, stored: Mapping[str, Any], around: Surroundings) -> None:
    """It is no refusal, since a value such as the time of day may not matter to the outputs."""
    if changed := _changed_surroundings(stored, around):
        warnings.warn(
            f"Changed since {file} was written: {', '.join(changed[:5])}. The finalists are "
            "validated anew, but the search so far was of the model as it was. If that matters, "
            "delete the checkpoint and start again.",
            stacklevel=2,
        )


def _surely_unchanged(stored: Mapping[str, Any], around: Surroundings) -> bool:
    """What the run itself changes may be as it left it, or as a new process sets it up."""
    if stored.get("version") != _VERSION or not around.complete:
        return False
    start, end = stored["surroundings_at_start"], stored["surroundings"]
    return all(
        name in around.digests and around.digests[name] in (start.get(name), end.get(name))
        for name in start.keys() | end.keys() | around.digests.keys()
    )


def _of_the_search(journal: Mapping[str, Any]) -> dict[str, Any]:
    """Without the samples behind the figures and claims that a result reports."""
    return {entry: x for entry, x in journal.items() if entry.split()[1] in _SEARCH_PURPOSES}


def _with_all_outputs(journal: Mapping[str, Any], outputs: int) -> dict[str, Any]:
    """Without samples from before a built-in model gained an output. They are made again."""
    return {
        entry: x
        for entry, x in journal.items()
        if not isinstance(x, np.ndarray) or x.shape[-1] == outputs
    }


def _check_probes(simulator: Simulator, probes: list[Any]) -> None:
    """Code may stay as it is while a constant or a data file behind it changes."""
    for row, *where, expected in probes:
        cell = Chunk(row[None], Scenarios(1, *where))
        found = _tried(simulator, cell)
        if _agree(found[: len(expected)], expected):  # a built-in model may have gained outputs
            continue
        if (
            simulator.calls_left
            and not np.isnan(found).all()
            and not _agree(found, _tried(simulator, cell))
        ):
            warnings.warn(
                "The model does not repeat itself on a scenario, so this run will differ from an "
                "unbroken one. Take every random number from the streams.",
                stacklevel=2,
            )
            return
        raise InputError(
            f"the model has changed since this checkpoint: {simulator.model.space.decode(row)} "
            f"gave {expected.tolist()} and now gives {found.tolist()}; undo that, or {_START_OVER}"
        )


def _tried(simulator: Simulator, cell: Chunk) -> Any:
    try:
        return simulator.aside().run([cell])[0][0, 0]
    except SimulationError as error:
        if error.fault is None:
            raise
        return np.full(len(simulator.model.outputs), np.nan)


def _agree(values: Any, others: Any) -> bool:
    """An output that nothing uses may be NaN both times."""
    return bool(np.allclose(values, others, rtol=1e-9, atol=0, equal_nan=True))
