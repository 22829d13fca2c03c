"""The one place that speaks to PuLP, 3.3 or 4, and through it to HiGHS."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from sbo.core import Floats, InputError, shown

from .program import Program

_FEASIBLE = 2  # HiGHS's kSolutionStatusFeasible
_HEURISTICS = ("feasibility_jump", "rens", "rins", "root_reduced_cost")


@dataclass(frozen=True)
class Answer:
    """`status` is "optimal" only within the gap asked for; `gap` says what was proved."""

    status: Literal["optimal", "feasible", "infeasible", "unbounded", "unknown"]
    #: Rounded and checked against the rows; None without a solution.
    values: Floats | None = None
    gain: float = -math.inf
    #: No solution gains more.
    bound: float = math.inf
    #: For a program without whole numbers, what moving each column by one would cost.
    reduced_costs: Floats | None = None

    @property
    def gap(self) -> float:
        if self.values is None:
            return math.inf
        return max(0.0, self.bound - self.gain) / max(abs(self.gain), 1e-9)


def solve_program(
    program: Program,
    *,
    seconds: float = math.inf,
    gap: float = 1e-4,
    nodes: int | None = 500,
    heuristics: bool = True,
) -> Answer:
    """Maximise. A limit on nodes, unlike one on seconds, gives the same answer every time.

    HiGHS's costlier `heuristics` take most of the time where the relaxation is already tight.
    """
    options: dict[str, Any] = {"msg": False, "gapRel": gap}
    if not heuristics:
        options.update({f"mip_heuristic_run_{name}": False for name in _HEURISTICS})
    if math.isfinite(seconds):
        options["timeLimit"] = max(seconds, 0.05)
    if nodes is not None:
        options["mip_max_nodes"] = nodes
    answer = _solve(program, options)
    if answer is None:
        # HiGHS leaned on its tolerance, and rounding broke a row.
        answer = _solve(program, {**options, "mip_feasibility_tolerance": 1e-10})
    return answer or Answer("unknown")


def _solve(program: Program, options: dict[str, Any]) -> Answer | None:
    import pulp

    if program.is_plainly_infeasible():
        return Answer("infeasible")
    problem, variables = _to_pulp(program)
    try:
        problem.solve(pulp.HiGHS(**options))
    except KeyError as error:
        # PuLP 3 has no name for the node limit, and trips after it has stored the values.
        if type(error.args[0]).__name__ != "HighsModelStatus":
            raise

    # PuLP's own status differs between versions, and says "optimal" at a time limit in one.
    highs = problem.solverModel
    status, info = highs.getModelStatus().name, highs.getInfo()
    if status in ("kInfeasible", "kUnboundedOrInfeasible"):
        return Answer("infeasible")
    if status == "kUnbounded":
        return Answer("unbounded")
    whole = np.array([column.whole for column in program.columns])
    bound = -info.mip_dual_bound if whole.any() else math.inf
    if info.primal_solution_status != _FEASIBLE:
        return Answer("unknown", bound=bound)

    values = np.array([variable.varValue for variable in variables], dtype=float)
    low, high = np.array([(column.low, column.high) for column in program.columns]).T
    values = np.clip(values, low, high)
    values[whole] = np.rint(values[whole]) + 0.0
    if not program.admits(values):
        return None
    gain = program.gain(values)
    if status != "kOptimal":
        return Answer("feasible", values, gain, max(bound, gain))
    if whole.any():
        return Answer("optimal", values, gain, max(bound, gain))
    return Answer("optimal", values, gain, gain, np.abs([variable.dj for variable in variables]))


def _to_pulp(program: Program) -> tuple[Any, list[Any]]:
    import pulp

    # Always a minimisation: the two versions hand a maximum to HiGHS with opposite signs.
    problem = pulp.LpProblem("program", pulp.LpMinimize)
    variables = [
        problem.add_variable(
            f"x{number:07d}",
            column.low if math.isfinite(column.low) else None,
            column.high if math.isfinite(column.high) else None,
            pulp.LpInteger if column.whole else pulp.LpContinuous,
        )
        for number, column in enumerate(program.columns)
    ]

    def expression(weights: Any) -> Any:
        terms = [(variables[column], float(weight)) for column, weight in weights]
        return getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)(terms)

    # Every column is named here, since PuLP 3 drops one that stands nowhere.
    problem += expression((x, -program.gains.get(x, 0.0)) for x in range(len(variables)))
    for row in program.rows:
        if row.weights and row.at_least == row.at_most:
            problem += expression(row.weights.items()) == row.at_most
            continue
        if row.weights and math.isfinite(row.at_least):
            problem += expression(row.weights.items()) >= row.at_least
        if row.weights and math.isfinite(row.at_most):
            problem += expression(row.weights.items()) <= row.at_most
    return problem, variables


def from_pulp(problem: Any) -> tuple[Program, list[str]]:
    """A copy of a user's PuLP problem, and the names of its columns. The problem is not changed."""
    import pulp

    if not isinstance(problem, pulp.LpProblem):
        raise InputError(f"expected a pulp.LpProblem, not {shown(problem)}")
    program = Program()
    number: dict[str, int] = {}
    for variable in problem.variables():
        if variable.name in number:
            raise InputError(f"the PuLP model has two variables named {shown(variable.name)}")
        low = -math.inf if variable.lowBound is None else variable.lowBound
        high = math.inf if variable.upBound is None else variable.upBound
        number[variable.name] = program.add_column(low, high, whole=variable.cat == pulp.LpInteger)
    for constraint in problem.constraints():
        low, high = constraint.getLb(), constraint.getUb()
        program.add_row(
            {number[variable.name]: weight for variable, weight in constraint.items()},
            -math.inf if low is None else low,
            math.inf if high is None else high,
        )
    if problem.objective is not None:
        sign = 1 if problem.sense == pulp.LpMaximize else -1
        program.gains = {number[x.name]: sign * weight for x, weight in problem.objective.items()}
    return program, list(number)
