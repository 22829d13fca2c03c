import itertools
import math
import pickle

import numpy as np
import pulp
import pytest
from hypothesis import given, strategies as st
from knapsack_hybrid import Knapsack, read
from toys import Function, context_for, grid

import sbo
from sbo.ilp import PulpResolve, PulpSeeds
from sbo.ilp.adapter import from_pulp, solve_program
from sbo.ilp.program import Program
from sbo.ilp.user_programs import _solution


def knapsack(items, rows, seed=0):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 1000, (rows, items)).astype(float)
    values = (weights.mean(axis=0) + rng.integers(0, 500, items)).round()
    return Knapsack(values, weights, weights.sum(axis=1) // 3, None)


@given(st.integers(0, 10**6))
def test_the_answer_is_the_enumerated_one(seed):
    rng = np.random.default_rng(seed)
    weights, gains = rng.integers(-3, 4, (3, 3)), rng.integers(-5, 6, 3)
    lows = rng.integers(-6, 3, 3)
    highs = lows + rng.choice([0, 3, 100], 3)
    program = Program(gains=dict(enumerate(gains)))
    for _ in range(3):
        program.add_column(np.int64(-1), np.int64(3), whole=True)
    for row, low, high in zip(weights, lows, highs, strict=True):
        program.add_row(dict(enumerate(row)), low, high)
    points = np.array(list(itertools.product(range(-1, 4), repeat=3)))
    points = points[((points @ weights.T >= lows) & (points @ weights.T <= highs)).all(axis=1)]

    answer = solve_program(program)
    if len(points):
        assert (answer.status, answer.gain) == ("optimal", (points @ gains).max())
        assert answer.bound == pytest.approx(answer.gain, abs=1e-5)
        assert answer.values.tolist() in points.tolist()
    else:
        assert (answer.status, answer.values) == ("infeasible", None)


def test_a_limit_is_not_called_optimal():
    program = from_pulp(knapsack(100, 10).as_pulp())[0]
    answer = solve_program(program, nodes=1, gap=0, heuristics=False)
    assert answer.status == "feasible"
    assert answer.gain < answer.bound <= solve_program(program.relaxed()).gain + 1e-6
    assert 0 < answer.gap < math.inf
    assert solve_program(program, nodes=None, gap=0, seconds=0.05).status in ("feasible", "unknown")


def test_the_solvers_tolerance_does_not_let_a_breach_through():
    program = Program(gains={0: 1})
    program.add_row({program.add_column(0, 9, whole=True): 0.33333334}, at_most=1)
    assert solve_program(program).values.tolist() == [2]


def users_model(sense=pulp.LpMaximize):
    problem = pulp.LpProblem("mine", sense)
    a, b = (problem.add_variable(name, 0, None, pulp.LpInteger) for name in ("x0", "other"))
    helper = problem.add_variable("helper", None, 7.5)
    problem += (3 * a + 2 * b + 100) * (1 if sense == pulp.LpMaximize else -1)
    problem += 2 * a + b == helper + 6
    return problem, b


@pytest.mark.parametrize("sense", [pulp.LpMaximize, pulp.LpMinimize])
def test_a_users_model_seeds_within_the_space_and_is_left_alone(sense):
    problem, b = users_model(sense)
    before = str(problem)
    seeds = pickle.loads(pickle.dumps(PulpSeeds(problem, variables={"x1": b})))
    assert list(seeds(context_for(Function(grid(), None), "cost"))) == [{"x0": 2, "x1": 9}]
    limited = grid(constraints=[sbo.Linear("c", {"x1": 1}, at_most=3)])
    assert list(seeds(context_for(Function(limited, None), "cost"))) == [{"x0": 5, "x1": 3}]
    assert (str(problem), b.varValue) == (before, None)


def test_a_users_model_that_does_not_fit_is_refused():
    problem, b = users_model()
    with pytest.raises(sbo.InputError, match="no variable for 'x1'"):
        sbo.solve(Function(grid(), None), seeding=PulpSeeds(problem))
    problem += b >= 10
    with pytest.raises(sbo.InputError, match="infeasible"):
        sbo.solve(Function(grid(), None), seeding=PulpSeeds(problem, variables={"x1": b}))
    with pytest.raises(sbo.InputError, match=r"expected a pulp\.LpProblem"):
        PulpSeeds("model.lp")


def test_jitter_gives_different_feasible_seeds():
    model = knapsack(20, 2)
    seeds = list(PulpSeeds(model.as_pulp(), count=6, jitter=0.3)(context_for(model, "value")))
    rows = np.array([model.space.encode(seed) for seed in seeds])
    assert len(np.unique(rows, axis=0)) > 3
    assert (rows @ model.weights.T <= model.capacities).all()
    assert (rows @ model.values).argmax() == 0


@pytest.mark.slow
def test_resolving_parts_beats_the_same_search_without():
    model = knapsack(80, 3)
    plain, helped = (
        sbo.solve(model, improve=improve, stop=sbo.Generations(7)).suggested.values["mean:value"]
        for improve in (None, PulpResolve(model.as_pulp(), every=1))
    )
    assert helped > 1.03 * plain


@pytest.mark.slow
def test_the_hybrid_reaches_the_optima_of_mknap1(public_files):
    for model in read(public_files, "mknap1"):
        result = sbo.solve(model, seeding=PulpSeeds(model.as_pulp()), stop=sbo.Generations(2))
        assert result.suggested.values["mean:value"] == pytest.approx(model.best)


@pytest.mark.parametrize(
    ("weight", "gain"), [(1e-11, 1), (1e16, 1), (1, 1e-12), (1, 3e-8), (1, 1e21)]
)
def test_the_answer_does_not_depend_on_the_units(weight, gain):
    program = Program()
    columns = [program.add_column(0, 10, whole=True) for _ in range(2)]
    program.add_row(dict(zip(columns, (2 * weight, 3 * weight), strict=True)), at_most=7 * weight)
    program.gains = dict(zip(columns, (3 * gain, 5 * gain), strict=True))
    answer = solve_program(program)
    assert answer.values.tolist() == [2, 1]
    assert answer.bound / gain == pytest.approx(11, rel=1e-3)


def test_a_whole_column_keeps_within_bounds_that_are_not_whole():
    program = Program()
    up, down = program.add_column(0.5, 2.6, whole=True), program.add_column(0.5, 2.6, whole=True)
    program.gains = {up: 1, down: -1}
    assert solve_program(program).values.tolist() == [2, 1]
    program.add_column(0.2, 0.8, whole=True)
    assert solve_program(program).status == "infeasible"


def test_special_ordered_sets_are_refused_and_not_dropped():
    problem = pulp.LpProblem("sets", pulp.LpMaximize)
    x, y = (problem.add_variable(name, 0, 1) for name in "xy")
    problem += x + y
    if hasattr(problem, "add_sos_group"):
        problem.add_sos_group(pulp._rustcore.SosKind.Sos1, "one", {x: 1, y: 2})
    else:
        problem.sos1["one"] = {x: 1, y: 2}
    with pytest.raises(sbo.InputError, match="SOS"):
        from_pulp(problem)


def program_with(*rules, free=None):
    problem = pulp.LpProblem("own", pulp.LpMaximize)
    x0, x1 = (problem.add_variable(name, 0, 100, pulp.LpInteger) for name in ("x0", "x1"))
    problem += x0 + x1 + (problem.add_variable(free, 0) if free else 0)
    for rule in rules:
        problem += rule(x0)
    return problem


@pytest.mark.parametrize("part", ["seeding", "improve"])
@pytest.mark.parametrize(
    ("rules", "free", "cause"),
    [
        ([lambda x: x >= 3, lambda x: x <= 2], None, "is infeasible, or"),
        ([lambda x: x >= 90], None, "infeasible within the space"),
        ([], "more", "is unbounded"),
    ],
)
def test_a_program_without_an_optimum_is_refused_with_the_cause(part, rules, free, cause):
    step = {"seeding": PulpSeeds, "improve": PulpResolve}[part](program_with(*rules, free=free))
    with pytest.raises(sbo.InputError, match=cause):
        sbo.solve(Function(grid(), lambda x: x[:, :1].T), **{part: step})


def test_slips_in_joining_a_program_are_named():
    def seeded(*decisions, **options):
        model = Function(sbo.VectorSpace(decisions), None)
        return list(PulpSeeds(program_with(), **options)(context_for(model, "cost")))

    x0, x1 = sbo.Integer("x0", 0, 9), sbo.Integer("x1", 0, 9)
    for decisions, variables, cause in [
        ((x0, sbo.Categorical("x1", [2, 4])), None, "Categorical 'x1'"),
        ((x0, x1), {"x2": "x0"}, "unknown decision 'x2'"),
        ((x0, x1), {"x1": "x0"}, "'x0' and 'x1' go to one"),
        ((x0, x1), {"x1": {"a": 1}}, "no single variable"),
        ((x0, x1), ["x0"], "not a list"),
    ]:
        with pytest.raises(sbo.InputError, match=cause):
            seeded(*decisions, variables=variables)
    with pytest.raises(sbo.InputError, match="PulpResolve does not take"):
        sbo.solve(Function(grid(), None), seeding=PulpResolve(program_with()))


def test_a_result_says_what_the_ilp_gave():
    def nothing(context):
        return []

    model, improve = Function(grid(), lambda x: x[:, :1].T), PulpResolve(program_with(), every=2)
    result = sbo.solve(model, seeding=nothing, improve=improve, stop=sbo.Generations(7))
    assert result.counts["solutions_from_improver"] == 3
    assert result.notices[0].startswith("nothing gave no seed")


def test_a_seed_has_no_specks_of_the_solvers():
    space = sbo.VectorSpace([sbo.Real("a", 0, 99), sbo.Real("b", 0, 99), sbo.Real("c", 0, 1e-12)])
    specked = np.array([5.7e-14, 2.5 + 4e-15, 3e-13])
    assert _solution(space, specked) == {"a": 0, "b": 2.5, "c": 3e-13}
