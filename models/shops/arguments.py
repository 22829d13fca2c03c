"""From a shop's constructor, which takes lists, to the tables of its TOML file."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from sbo.base.errors import InputError, shown, unknown
from sbo.base.files import naming

from ..noise import noise_by_machine


def by_job(count: int, jobs: Any, due: Any, weights: Any, release: Any) -> dict[str, list[Any]]:
    """The arguments that were given for `count` jobs, as columns under the file's keys."""
    given = {
        "name": ("jobs", jobs),
        "due": ("due", due),
        "weight": ("weights", weights),
        "release": ("release", release),
    }
    return {
        key: one_each(argument, values, count)
        for key, (argument, values) in given.items()
        if values is not None
    }


def by_machine(machines: Any, count: int, noise: Any, failures: Any) -> list[dict[str, Any]]:
    """A table for each of `count` machines, with its name, noise and failure model."""
    names = one_each("machines", machines, count)
    if isinstance(noise, str):
        with naming("noise"):
            noise = noise_by_machine(noise, count)
    return rows_of(
        {
            "name": names,
            "noise": _for_machines("noise", noise, names, "law"),
            "failures": _for_machines("failures", failures, names, "model"),
        }
    )


def rows_of(columns: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Turn columns of equal length into a dict for each row."""
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def listed(argument: str, given: Any) -> list[Any]:
    """The argument as a list. Text and dicts are refused, although they can be iterated."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{argument} must be a list, not {shown(given)}")
    return list(given)


def one_each(argument: str, given: Any, count: int) -> list[Any]:
    """The argument as a list of `count` values. An infinite due date becomes None."""
    values = listed(argument, given)
    if len(values) != count:
        raise InputError(f"{argument} has {len(values)} entries, and the shop calls for {count}")
    if argument == "due":
        return [None if isinstance(date, Real) and date == np.inf else date for date in values]
    return values


def _for_machines(argument: str, given: Any, names: list[Any], table_key: str) -> list[Any]:
    """A value for each machine, from one for all, a list, or a dict by machine.

    A dict that has `table_key` is one table for all, unless a machine has that name.
    """
    if isinstance(given, list | tuple):
        return one_each(argument, given, len(names))
    if not isinstance(given, Mapping) or (table_key in given and table_key not in names):
        return [given] * len(names)
    for name in given:
        if name not in names:
            raise InputError(f"{argument}: {unknown('machine', name, map(str, names))}")
    return [given.get(name) for name in names]
