"""The numbers in a table of operations, and the jobs and routes that they make."""

import math
from itertools import groupby
from typing import Literal

from sbo.base.errors import InputError
from sbo.sheets.headings import (
    JOB_FACTS,
    RUN_TIMES,
    is_per_job,
    is_per_piece,
    role_of,
    stem_of,
)
from sbo.tables import Row, Table

from .draft import Job, Option
from .naming_columns import name_key
from .numbers import Conventions, shop_numbers

PIECES_PER_TIME = ("base quantity", "cavities")
_NO_NUMBERS = ("job", "machine", "operation")


class OperationNumbers:
    """The table's numbers by line and role."""

    def __init__(self, table: Table, columns: dict[str, int], conventions: Conventions) -> None:
        self._table, self._columns = table, columns
        roles = {x: role for role, x in columns.items() if role not in _NO_NUMBERS}
        if "total" in columns:
            roles[columns["total"]] = "total time"
        numbers, self.unit = shop_numbers(table, roles, conventions, self._units())
        self._values = {
            row.line: {roles[column]: value for column, value in values.items()}
            for row, values in zip(table.rows, numbers, strict=True)
        }
        for row in table.rows:
            for role in ("time", "step"):
                if role in columns and role not in self._values[row.line]:
                    raise self._fault(row, role, f"the {role} is missing")
            for role in PIECES_PER_TIME:
                if role in columns and not self._values[row.line].get(role):
                    raise self._fault(row, role, "write the pieces that the time is for, such as 1")
        self.basis = self._basis()

    def _units(self) -> dict[int, str | None]:
        """None for each column whose heading only seems to name a unit."""
        table, columns, units = self._table, self._columns, dict[int, str | None]()
        headings = table.header.cells
        # In "Time min" the last word is no unit, if this is the least of three times.
        if "least time" in columns and headings[columns["least time"]].lower().endswith("min"):
            units[columns["least time"]] = None
        return units

    def _basis(self) -> Literal["piece", "run", "job"] | None:
        """What a time is for, as `ShopDraft.basis` takes it."""
        heading = self._table.header.cells[self._columns["time"]]
        if "total" in self._columns:
            return self._basis_by_totals()
        if is_per_job(heading):
            return "job"
        if is_per_piece(heading) or "base quantity" in self._columns:
            return "piece"
        return "run" if stem_of(heading) in RUN_TIMES and "set-up time" in self._columns else None

    def _basis_by_totals(self) -> Literal["piece", "job"]:
        """A column of totals shows what the times beside it are for."""

        def misfits(per_piece: bool) -> list[Row]:
            rows = []
            for row in self._table.rows:
                values = self._values[row.line]
                count = 1.0
                if per_piece:
                    count = values.get("quantity", 1) / self._pieces(row)
                total = values.get("set-up time", 0) + count * values["time"]
                if not math.isclose(total, values.get("total time", total), rel_tol=0.02):
                    rows.append(row)
            return rows

        if not misfits(per_piece=False):
            return "job"
        if rows := misfits(per_piece=True):
            raise self._fault(
                rows[0],
                "total",
                "this is not set-up + quantity x time; remove the total, or those other columns "
                "if the total is the time to schedule",
            )
        return "piece"

    def _pieces(self, row: Row) -> float:
        """How many pieces the row's time is for."""
        values = self._values[row.line]
        return values.get("base quantity", values.get("cavities", 1))

    def _fault(self, row: Row, role: str, cause: str) -> InputError:
        return self._table.fault(row, self._columns[role], cause)

    def job(self, name: str, route: list[list[Row]], machines: dict[int, list[str]]) -> Job:
        """The job with these rows for each operation. `machines` are those of each line."""
        rows = [row for rows in route for row in rows]
        facts = {x: value for x in JOB_FACTS if (value := self._of_job(rows, x)) is not None}
        if facts.get("latest date", math.inf) < facts.get("due date", math.inf):
            row = next(row for row in rows if "latest date" in self._values[row.line])
            cause = f"{facts['latest date']:g} needs a due date that is no later"
            raise self._fault(row, "latest date", cause)
        steps = zip(route, self._steps(route), strict=True)
        return Job(name, facts, route=[self._options(x, step, machines) for x, step in steps])

    def operations_by_step(self, rows: list[Row]) -> list[list[Row]]:
        """A job's rows in the order of their steps. Those with one step are alternatives."""

        def step(row: Row) -> float:
            return self._values[row.line]["step"]

        return [list(group) for _, group in groupby(sorted(rows, key=step), step)]

    def _steps(self, route: list[list[Row]]) -> list[int | str | None]:
        """What the file calls each operation's step: a number, or text such as "10a"."""
        if "step" in self._columns:
            numbers = [self._values[rows[0].line]["step"] for rows in route]
            return [int(x) if x.is_integer() else f"{x:.15g}" for x in numbers]
        column = self._columns.get("operation")
        if column is not None and role_of(self._table.header.cells[column]) == "step":
            texts = [self._table.text(rows[0], column) for rows in route]
            if len({name_key(text) for text in texts if text}) == len(route):
                return list(texts)
        return [None] * len(route)

    def _options(
        self, rows: list[Row], step: int | str | None, machines: dict[int, list[str]]
    ) -> list[Option]:
        named_in = self._columns.get("operation")
        names = (row.cells[named_in] for row in rows if named_in is not None)
        name = next(filter(None, names), None)
        options: dict[str, Option] = {}
        for row in rows:
            setup = self._values[row.line].get("set-up time", 0)
            for machine in machines[row.line]:
                if machine in options:
                    raise self._fault(
                        row,
                        "step" if "step" in self._columns else "operation",
                        f"its job has this step in {self._table.at(options[machine].row)} too, on "
                        "the same machine; remove a row that is a copy, or give each order a job's "
                        "name of its own",
                    )
                times, pieces = self._times(row), self._pieces(row)
                options[machine] = Option(machine, times, row, step, name, setup, pieces)
        return list(options.values())

    def _times(self, row: Row) -> tuple[float, float, float]:
        values = self._values[row.line]
        time = values["time"]
        low, high = values.get("least time", time), values.get("greatest time", time)
        if not low <= time <= high:
            raise self._fault(row, "time", f"{time:g} must lie between {low:g} and {high:g}")
        return low, time, high

    def _of_job(self, rows: list[Row], role: str) -> float | None:
        """A job's due date, weight or the like, which may stand in any of its rows."""
        given = [(x, self._values[x.line][role]) for x in rows if role in self._values[x.line]]
        for row, value in given:
            if value != given[0][1]:
                first, value = given[0]
                cause = f"its job has {value:g} in {self._table.at(first)}, and takes only one"
                if role == "quantity":
                    cause += "; work quantities that differ into the times, and remove this column"
                raise self._fault(row, role, cause)
        return given[0][1] if given else None
