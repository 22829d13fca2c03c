"""The short ways to write an operation, as the tables of a job shop's file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sbo.base.errors import InputError, shown
from sbo.base.schema import Record, plain_name

_LISTS = (list, tuple, np.ndarray)


def as_table(operation: Any) -> Any:
    """An operation as the file's table.

    A pair (machine, time) is short for one, and a list of pairs or tables for alternatives.
    Several machines in the place of one are alternatives with the same time.
    """
    if isinstance(operation, Record):
        return operation
    if _lists_alternatives(operation):
        first, *others = map(as_table, operation)
        if not (others and isinstance(first, Mapping)):
            return first
        return {**first, "alternatives": [*(first.get("alternatives") or ()), *others]}
    if not isinstance(operation, Mapping):
        if not (isinstance(operation, _LISTS) and len(operation) == 2):
            raise InputError(f"an operation is a pair of machine and time, not {shown(operation)}")
        operation = {"machine": operation[0], "time": operation[1]}
    if isinstance(machines := operation.get("machine"), _LISTS) and len(machines):
        others = [*({"machine": x} for x in machines[1:]), *(operation.get("alternatives") or ())]
        return {**operation, "machine": machines[0], "alternatives": others or None}
    return operation


def _lists_alternatives(operation: Any) -> bool:
    """Whether it holds pairs or tables alone. A fuzzy time has three numbers, so is no pair."""
    if not (isinstance(operation, _LISTS) and len(operation)):
        return False
    return all(isinstance(x, Mapping) or (isinstance(x, _LISTS) and len(x) == 2) for x in operation)


def machines_of(operation: Any) -> list[Any]:
    """What stands for each machine of an operation that has not been checked yet."""
    try:
        table = as_table(operation)
    except (InputError, TypeError):
        return []
    table = vars(table) if isinstance(table, Record) else table
    others = table.get("alternatives")
    others = others if isinstance(others, list | tuple) else ()
    return [table.get("machine"), *(name for each in others for name in machines_of(each))]


def machines_named_in(operations: list[Any]) -> list[str]:
    """The machines' names in unchecked operations, in the order in which they first come."""
    names = (name for operation in operations for name in machines_of(operation))
    return list(dict.fromkeys(filter(None, (plain_name(x) for x in names if isinstance(x, str)))))
