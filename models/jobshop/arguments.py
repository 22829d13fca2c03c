"""Between the arguments of `JobShop` and the tables of its TOML file."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from sbo.base.errors import InputError, check_whole
from sbo.base.files import naming

from ..shops.arguments import by_machine, listed, one_each, rows_of
from ..shops.data import MAX_MACHINES
from .data import JobShopData, is_triangular, job_shop_size_fault
from .short_forms import as_table, machines_named_in, machines_of

#: A job's key in the file, by the argument that gives it for all jobs.
_JOB_KEYS = {"jobs": "name", "due": "due", "weights": "weight", "release": "release"}
_ORDER_KEYS = {"products": "product", "quantities": "quantity", "families": "family"}
_BOOK_KEYS = ("start", "setups", "setups_wait", "shifts", "closures")
_STATE_KEYS = ("now", "mounted", "frozen", "history")


def content_of(
    routes: Any,
    machines: Any,
    noise: Any,
    failures: Any,
    by_job: Mapping[str, Any],
    lists: Mapping[str, Any],
    settings: Mapping[str, Any],
) -> dict[str, Any]:
    """The unchecked content of a file for the constructor's arguments, which come by their names.

    What is empty is left out, so that a shop has one form however it was given.
    """
    steps, names = _named_routes(routes, machines)
    columns = {"operations": steps}
    for argument, values in by_job.items():
        if values is not None:
            columns[(_JOB_KEYS | _ORDER_KEYS)[argument]] = one_each(argument, values, len(steps))
    content = {key: listed(key, given) for key, given in lists.items() if given is not None}
    content = {key: given for key, given in content.items() if given}
    content |= {key: x for key, x in settings.items() if not any(x is y for y in (None, False))}
    if is_triangular(noise):
        noise, content["sampled"] = None, True  # type: ignore[assignment]
    tables = {"machines": by_machine(names, len(names), noise, failures), "jobs": rows_of(columns)}
    return content | tables


def arguments_of(data: JobShopData) -> dict[str, Any]:
    """The constructor's arguments for this content of a file."""
    arguments = {"routes": [job.operations for job in data.jobs], "sampled": data.sampled}
    arguments |= {"due": [job.due for job in data.jobs], **data.arguments()}
    for argument, key in _ORDER_KEYS.items():
        values = [getattr(job, key) for job in data.jobs]
        arguments[argument] = values if any(values) else None
    return arguments | {key: getattr(data, key) for key in (*_BOOK_KEYS, *_STATE_KEYS)}


def without_unused(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Without an order book's arguments that are None, which a subclass may not know of."""
    optional = (*_ORDER_KEYS, *_BOOK_KEYS, *_STATE_KEYS)
    return {key: x for key, x in arguments.items() if x is not None or key not in optional}


def _named_routes(routes: Any, machines: Any) -> tuple[list[list[Any]], list[Any]]:
    """The routes with every machine given by name, and the machines' names."""
    lists = [listed("a job's route", route) for route in listed("routes", routes)]
    steps = [step for route in lists for step in route]
    if fault := job_shop_size_fault(len(lists), 1, len(steps)):
        raise InputError(f"routes: {fault}")
    used = [machine for step in steps for machine in machines_of(step)]
    numbers = [number for number in used if isinstance(number, Real)]
    if machines is not None:
        names = listed("machines", machines)
    elif numbers and len(numbers) == len(used):
        last = check_whole("routes: a machine's number", max(numbers), 0, MAX_MACHINES - 1)
        names = [f"M{number}" for number in range(last + 1)]
    elif numbers:
        raise InputError("routes: some machines go by number and some by name; give machines=")
    else:
        names = machines_named_in(steps)
    for job, route in enumerate(lists):
        for place, step in enumerate(route):
            with naming(f"routes[{job}][{place}]"):
                route[place] = _by_name(step, names)
    return lists, names


def _by_name(operation: Any, names: list[Any]) -> Any:
    """An operation's table, with names for its own machine and those of its alternatives."""
    if not isinstance(table := as_table(operation), Mapping):
        return table
    table = dict(table)
    if isinstance(table.get("machine"), Real):
        table["machine"] = names[check_whole("the machine", table["machine"], 0, len(names) - 1)]
    if isinstance(table.get("alternatives"), list | tuple):
        table["alternatives"] = [_by_name(each, names) for each in table["alternatives"]]
    return table
