"""What a job shop may have, but its author is unlikely to have meant."""

from collections.abc import Iterable, Iterator

import numpy as np

from sbo.base.figures import counted
from sbo.kinds.wording import naming_some
from sbo.models import JobShop

from .capacity import cannot_be_on_time
from .tables import basis_of

#: For each kind of slip, its words and the names that it concerns, which may be none.
Slips = Iterator[tuple[str, Iterable[object]]]


def likely_slips(shop: JobShop) -> Iterator[str]:
    """A notice for each kind of slip that the shop shows."""
    for words, names in (*_in_dates(shop), *_in_machines(shop), *_in_families(shop)):
        if listed := list(names):
            yield naming_some(words, listed)
    if shop.start and (hopeless := cannot_be_on_time(shop)):
        words = f"{counted(len(hopeless), 'order')} cannot be on time{basis_of(shop)}"
        yield naming_some(f"{words}, whatever the schedule", [shop.jobs[job] for job in hopeless])


def _in_dates(shop: JobShop) -> Slips:
    early = np.flatnonzero((shop.due < shop.release) & (shop.release > shop.routing.now))
    yield "These jobs are due before their release", (shop.jobs[job] for job in early)
    if shop.start:
        overdue = np.flatnonzero(shop.due < 0)
        yield "These jobs were due before the shop's start", (shop.jobs[job] for job in overdue)


def _in_machines(shop: JobShop) -> Slips:
    names = [machine.name for machine in shop.machines]
    used = np.bincount(shop.options.machines, minlength=len(names)) > 0
    if not shop.routing.now:  # later on, their work may be finished
        yield "No operation can run on these machines", (names[x] for x in np.flatnonzero(~used))
    if any(calendar.weekly for calendar in shop.calendars):
        always = (names[x] for x in np.flatnonzero(used) if not shop.calendars[x].weekly)
        yield "Unlike the others, these machines have no shifts, and so are always open", always


def _in_families(shop: JobShop) -> Slips:
    families = [label.family for label in shop.labels if label.family]
    if not (entries := shop.setup_entries):
        yield "There are no set-ups, so these families make no difference", families
        return
    named = dict.fromkeys(x for each in entries for x in (each.before, each.after) if x)
    if not shop.routing.now:
        known = set(families)
        unused = (family for family in named if family not in known)
        yield "The set-ups name families that no operation has", unused
    machines = {name for each in entries for name in each.machine or [None]}
    labels = [x for x in shop.labels if None in machines or x.machine in machines]
    unnamed = (x.family for x in labels if x.family and x.family not in named)
    yield "No set-up names these families, so a change to or from them takes no time", unnamed
    changing = {x.machine for x in labels if x.family} if families else {x.machine for x in labels}
    bare = (x.job for x in labels if not x.family and x.machine in changing)
    yield "These jobs have an operation with no family, which needs no set-up and causes none", bare
