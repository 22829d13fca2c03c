"""Seeding strategies for flowshops and job shops."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from sbo.base.errors import InputError, check_number, check_whole
from sbo.models import Shop
from sbo.search.context import Context

from .adapter import solve_program
from .shop_programs import binaries_of, formulation

# Beyond this, building the program alone takes seconds.
_MOST_ROWS = 40_000


def _shop_of(context: Context, part: object) -> Shop:
    if not isinstance(context.model, Shop):
        raise InputError(
            f"{type(part).__name__} works on a shop, not on a {type(context.model).__name__}"
        )
    return context.model


@dataclass(frozen=True)
class DispatchingRules:
    """Seeds a flowshop or a job shop with the schedule of each of its dispatching rules.

    It needs no solver and has no settings. Its name in `seeding` is "rules".
    """

    def __call__(self, context: Context) -> list[Any]:
        return list(_shop_of(context, self).dispatched().values())


@dataclass(frozen=True, kw_only=True)
class ShopMILP:
    """Seeds a small flowshop or job shop with the best schedules that a MILP solver finds.

    There is one program, on the expected times, for each output among the objectives and
    constraints. A flowshop's assigns jobs to places (Wagner, 1959). A job shop's orders each two
    operations on a machine (Manne, 1960), as does that for unequally weighted tardiness. It also
    picks among alternative machines, and counts set-ups and frozen work. Calendars that differ
    between machines are only approximated. The dispatching rules' schedules are added, and are all
    there is if the solver finds nothing. Its name in `seeding` is "milp".

    Args:
        seconds: The time that the programs share. A solve that runs out of it may not repeat.
        binaries: A shop that needs more binary variables than this gets the rules' schedules only.

    Raises:
        InputError: If a setting is out of range.
    """

    seconds: float = 10.0
    binaries: int = 2500

    def __post_init__(self) -> None:
        check_number("ShopMILP: seconds", self.seconds, 0.001)
        check_whole("ShopMILP: binaries", self.binaries, 0)

    def __call__(self, context: Context) -> list[Any]:
        shop = _shop_of(context, self)
        with context.clock.stopped():
            import_module("pulp")
        deadline = context.clock.seconds + min(self.seconds, context.seconds_left)
        by_rule = list(shop.dispatched().values())
        if (
            binaries_of(shop) > min(self.binaries, _MOST_ROWS)
            or len(shop.jobs) * len(shop.operations.jobs) > _MOST_ROWS
        ):
            return by_rule
        names = (shop.outputs[each.column].name for each in context.problem.rows)
        # Agreement is not linear. It is lost by being late, so tardiness stands in.
        outputs = list(dict.fromkeys(name.replace("agreement", "tardiness") for name in names))
        found = []
        for number, output in enumerate(outputs):
            program, row_of = formulation(shop, output)
            seconds = (deadline - context.clock.seconds) / (len(outputs) - number)
            answer = solve_program(program, seconds=seconds, gap=1e-6, nodes=None)
            if answer.values is not None:
                found.append(shop.space.decode(row_of(answer.values)))
        return found + by_rule
