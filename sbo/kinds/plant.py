"""How plants are read, summed up and solved unless the user says otherwise."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sbo import ilp
from sbo.core import Context, CVaR, Generations, Problem, Result, Run, Seeding
from sbo.figures import figure
from sbo.models import Plant

from .kind import Kind, Table

NOMINAL = "nominal"


class PlantKind(Kind[Plant]):
    name = "plant"
    model_type = Plant
    replications = 1000
    fewest_replications = 30
    validation = 1000
    stop = Generations(200)
    seedings: Mapping[str, Seeding] = {
        "nominal": ilp.NominalPlan(),
        "expected": ilp.ExpectedCapacity(),
        "two-phase": ilp.TwoPhase(),
        "quantiles": ilp.CapacityQuantiles(),
        "mean": ilp.ScenarioMILP(),
        "cvar": ilp.ScenarioMILP(tail=0.1),
    }
    resolver = ilp.ResolveLines()
    solution_word = "plan"
    legend: Mapping[str, str] = {NOMINAL: "the plan that ignores failures"}

    def from_dict(self, content: Mapping[str, Any]) -> Plant:
        return Plant.from_dict(content)

    def check(self, model: Plant) -> None:
        ilp.check_feasible(model)

    def objectives(self, model: Plant) -> list[str]:
        return ["mean:profit"] if model.deterministic else ["mean:profit", "std:profit"]

    def seeding(self, problem: Problem) -> list[Seeding]:
        if problem.model.deterministic:
            return [ilp.NominalPlan()]
        tails = [
            ilp.ScenarioMILP(tail=each.measure.share)
            for each in problem.statistics.values()
            if isinstance(each.measure, CVaR) and each.name.endswith(":profit")
        ]
        return [ilp.ScenarioMILP(), *tails, ilp.CapacityQuantiles(), ilp.NominalPlan()]

    def with_engine(self, model: Plant, engine: str) -> Plant:
        return model.replace(engine=engine)

    def references(self, context: Context) -> dict[str, Any]:
        plans = ilp.NominalPlan()(context)
        return {NOMINAL: plans[0]} if plans else {}

    def with_bound(self, result: Result, run: Run) -> Result:
        if not result.front or not any(name.endswith(":profit") for name in result.objectives):
            return result
        if type(run.problem.model).simulate is not Plant.simulate:
            return result  # the MILP knows nothing of what a subclass simulates
        run.enter("bound")
        richest = max(result.front, key=lambda point: point.samples["profit"].mean())
        context = run.afterwards("bound")
        bound = ilp.mean_profit_bound(context, richest.solution)
        notices = list(result.notices)
        if bound is None:
            notices.append(
                "There is no upper bound on mean profit: time ran out, or the scenario MILP only "
                "approximates this plant, as when a failing line has lots of several lengths."
            )
        counts = {**result.counts, "bound_replications": context.replications}
        return replace(result, bound=bound, counts=counts, notices=notices)

    def summary(self, model: Plant) -> tuple[str, list[Table]]:
        headline = (
            f"{model.name}: {len(model.lines)} lines, {len(model.products)} products, "
            f"{len(model.resources)} resources, {figure(model.horizon_hours)} hours, "
            f"{len(model.space.slots)} decisions"
        )
        return headline, [line_table(model), *_state_tables(model)]


def line_table(plant: Plant) -> Table:
    capacity = plant.expected_capacity()
    rows = []
    for line, typical in zip(plant.lines, plant.lot_hours, strict=True):
        queue = plant.space.queues[line.name]
        hours = sorted({slot.hours for slot in queue} or {typical})
        rows.append(
            [
                line.name,
                line.failures.model if line.failures else "none",
                str(len(queue)),
                " to ".join(dict.fromkeys(f"{each:g}" for each in (hours[0], hours[-1]))),
                f"{line.failures.delay_per_lot(typical) if line.failures else 0:,.2f}",
                f"{int(plant.horizon_hours / typical * (1 + 1e-9)):,}",
                f"{capacity[line.name]:,.1f}",
            ]
        )
    header = ["Line", "Failures", "Products", "Lot h", "Repair h/lot", "Most lots", "Mean lots"]
    return Table("Capacity at full load (mean lots by simulation)", header, rows)


def _state_tables(plant: Plant) -> list[Table]:
    shares = {line.name: line.failures.stationary() for line in plant.lines if line.failures}
    rows = [
        [line, state, f"{share:.2%}"] for line in shares for state, share in shares[line].items()
    ]
    title = "Stationary distribution (share of lots; share of time for mtbf)"
    return [Table(title, ["Line", "State", "Share"], rows)] if rows else []
