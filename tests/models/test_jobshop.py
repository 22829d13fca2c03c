import pickle
import re

import numpy as np
import pytest
from hypothesis import given, strategies as st
from job_shops import (
    any_shop,
    checked_outputs,
    integrated_agreement,
    random_job_shop,
    routes_of,
    timetable,
)
from scipy import stats
from shops import random_shop
from toys import wearing

import sbo
from sbo.models import MTBF, JobShop, agreement_index
from sbo.native.scans import ADJACENT, ALL_ROWS, EXCHANGE, INSERT, make_move, run_scan
from sbo.problem.problem import Problem

ONE = sbo.Scenarios(1)
CROSSING = [[("Saw", 3), ("Mill", 2)], [("Mill", 4), ("Saw", 1)]]
RANDOMNESS = [
    {"noise": "mixed:0.3"},
    {"failures": MTBF(mtbf_hours=15, mttr_hours=4)},
    {"failures": {"M0": wearing(0.4)}, "noise": {"M0": "uniform:0.5"}},
]


def rows_of(shop, count=4, seed=0):
    return shop.space.sample(count, np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("completion", "due", "expected"),
    [
        ((0, 2, 4), 2, 0.5),
        ((0, 2, 4), 1, 0.125),
        ((0, 2, 4), (2, 4), 1),
        ((0, 2, 4), (0, 2), 0.25),
        ((2, 2, 4), (0, 4), 0.5),
        ((2, 4, 4), (2, 4), 0.5),
        ((5, 6, 7), (1, 5), 0),
        (3, (2, 6), 0.75),
        (3, 3, 1),
        (3.0001, 3, 0),
        (0.1 + 0.2, 0.3, 1),
        (0, (-2, 2), 0.5),
    ],
)
def test_agreement_by_hand(completion, due, expected):
    assert agreement_index(completion, due) == pytest.approx(expected, abs=1e-14)


@pytest.mark.slow
def test_agreement_equals_numerical_integration():
    rng = np.random.default_rng(1)
    for case in range(1500):
        # Few whole numbers give every degenerate case, and reals the general ones.
        draws = rng.integers(0, 6, 5) if case % 2 else rng.random(5) * 1000
        triangle, due = np.sort(draws[:3]), np.sort(draws[3:])
        expected = integrated_agreement(triangle, *due, points=4001)
        assert agreement_index(triangle, due) == pytest.approx(expected, abs=1e-6)


def test_a_fuzzy_schedule_by_hand():
    shop = JobShop([[(0, (1, 4, 5)), (1, (1, 1, 2))], [(1, (2, 3, 8))]], due=[5, (3, 8)])
    assert shop.fuzzy_completions([[0], [1, 0]]).tolist() == [[3, 5, 10], [2, 3, 8]]
    outputs = shop.trace([[0], [1, 0]]).outputs
    assert list(outputs.values()) == pytest.approx([5.75, 9.75, 2.5, 2.5, (2 / 7 + 1) / 2, 0.5])
    last = shop.trace([[0], [1, 0]]).stretches[-1]
    assert (last.fuzzy_start, last.fuzzy_end) == ((2, 4, 8), (3, 5, 10))


@given(any_shop(), st.sampled_from(["compiled", "simpy"]))
def test_both_engines_agree_with_the_checker(shop, engine):
    rows = rows_of(shop, 2)
    for row, outputs in zip(rows, shop.replace(engine=engine).simulate(rows, ONE), strict=True):
        expected = checked_outputs(shop, shop.space.decode(row))
        assert outputs[0] == pytest.approx(list(expected.values()), abs=1e-5)
        assert shop.lower_bound() <= outputs[0, 0] + 1e-9


@given(any_shop(), st.sampled_from(RANDOMNESS))
def test_the_engines_are_equal_scenario_by_scenario(shop, randomness):
    shop, scenarios = shop.replace(**randomness), sbo.Scenarios(18)
    rows = rows_of(shop, 2)
    expected = shop.replace(engine="simpy").simulate(rows, scenarios)
    assert shop.simulate(rows, scenarios) == pytest.approx(expected, rel=1e-9, abs=1e-9)
    orders = shop.space.decode(rows[0])
    ends = shop.trace(orders, 17).completions
    assert shop.completions(orders, scenarios)[17] == pytest.approx([ends[x] for x in shop.jobs])


@pytest.mark.parametrize("randomness", [{}, *RANDOMNESS[:2]])
def test_a_flowshop_read_as_a_job_shop_meets_the_same_draws(randomness):
    flowshop, scenarios = random_shop(7, 4, released=True, **randomness), sbo.Scenarios(20)
    shop, order = JobShop.from_flowshop(flowshop), [3, 1, 6, 0, 2, 5, 4]
    found = shop.simulate(shop.space.encode([order] * 4)[None], scenarios)[..., :4]
    assert found == pytest.approx(flowshop.simulate(np.array([order]), scenarios))


def test_fuzzy_times_are_drawn_from_their_triangles_and_each_visit_on_its_own():
    shop = JobShop([[(0, (2, 3, 7)), (0, (2, 3, 7)), (1, 4)]], noise="triangular")
    times = shop.times_in(sbo.Scenarios(4000))
    assert stats.kstest(times[:, 1], stats.triang(0.2, 2, 5).cdf).pvalue > 1e-3
    assert abs(np.corrcoef(times[:, :2].T)[0, 1]) < 0.05
    assert (times[:, 2] == 4).all()
    assert shop.expected_times().tolist() == [4, 4, 4]
    assert shop.replace(noise=None).expected_times().tolist() == [3.75, 3.75, 4]
    assert shop.replace(noise="none").trace([[0, 0], [0]]).outputs["makespan"] == 10


def test_every_simulated_completion_lies_within_the_fuzzy_one():
    shop = random_job_shop(6, 5, fuzzy=True, irregular=True)
    orders = shop.dispatch("fifo")
    low, _, high = shop.fuzzy_completions(orders).T
    ends = shop.replace(noise="triangular").completions(orders, sbo.Scenarios(500))
    assert ((low <= ends) & (ends <= high)).all()
    assert ends.std(axis=0).max() > 0.5


def inserted(shop, row):
    """Machine orders by the textbook's insertion, gap by gap from the front."""
    routes, queues = routes_of(shop), [[] for _ in shop.machines]
    ready = [np.full(3, date) for date in shop.release]
    for job in row:
        machine, time = routes[job].pop(0)
        queue, free = queues[machine], np.zeros(3)
        for at, (_, begin, end) in enumerate([*queue, (None, np.inf, None)]):  # noqa: B007
            start = np.maximum(ready[job], free)
            if (start + time <= begin).all() and (start < begin).any():
                break
            free = end
        ready[job] = start + time
        queue.insert(at, (job, start, ready[job]))
    return [[job for job, _, _ in queue] for queue in queues]


@given(any_shop(7, 4))
def test_repair_decodes_by_insertion_and_delays_nothing(shop):
    rows = rows_of(shop)
    repaired = shop.space.checked(shop.space.repair(rows, None))
    for row, active in zip(rows, repaired, strict=True):
        assert shop.space.decode(active) == inserted(shop, row.tolist())
        before, after = (timetable(shop, shop.space.decode(x)) for x in (row, active))
        assert all((after[key] <= before[key]).all() for key in before)
    assert (shop.replace(decoding="semi-active").space.repair(rows, None) == rows).all()


def test_given_orders_are_kept_even_where_insertion_would_fill_a_gap():
    shop = JobShop(CROSSING)
    assert sbo.simulate(shop, [[0, 1], [0, 1]]).suggested.values == {"mean:makespan": 10}
    assert (
        sbo.simulate(shop, {"Mill": [1, 0], "Saw": [0, 1]}).suggested.values["mean:makespan"] == 6
    )


@given(any_shop(4, 3), st.integers(0, 999))
def test_orders_are_refused_exactly_if_they_deadlock_and_the_cycle_is_real(shop, seed):
    rng = np.random.default_rng(seed)
    orders = [rng.permutation(x).astype(int).tolist() for x in shop.space.decode(rows_of(shop)[0])]
    if timetable(shop, orders):
        assert shop.space.decode(shop.space.encode(orders)) == orders
        return
    with pytest.raises(sbo.InputError, match="deadlock") as refusal:
        shop.space.encode(orders)
    steps = re.findall(
        r"'M(\d)' waits for job (\d), which must first go to 'M(\d)'", str(refusal.value)
    )
    assert [to for _, _, to in steps] == [at for at, _, _ in steps[1:] + steps[:1]] != []
    for at, job, to in steps:
        route = [machine for machine, _ in routes_of(shop)[int(job)]]
        assert int(at) in route[route.index(int(to)) + 1 :]


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        (
            [["b", "a"], ["a", "b"]],
            "'Saw' waits for job 'b', which must first go to 'Mill'; 'Mill' waits for job 'a'",
        ),
        (["a", "b", "a", "b"], "one list of jobs for each machine"),
        ([["a", "b"]], "1 lists, and the shop 2 machines"),
        ([["a", "b"], ["a"]], "machine 'Mill': job 'b' stands in its list 0 times, not 1"),
        ([["a", "b", "a"], ["a", "b"]], "job 'a' stands in its list 2 times"),
        ([["a", "c"], ["a", "b"]], "machine 'Saw': unknown job 'c'"),
        ({"Sow": ["a", "b"]}, "did you mean 'Saw'"),
    ],
)
def test_a_wrong_solution_is_refused_with_its_cause(solution, message):
    with pytest.raises(sbo.InputError, match=message):
        sbo.simulate(JobShop(CROSSING, jobs=["a", "b"]), solution)


@pytest.mark.parametrize(
    ("routes", "changes", "message"),
    [
        ([], {}, "0 jobs"),
        ([[(0, 1)], []], {}, "jobs no. 2 > operations: needs 1 or more"),
        ([[(0, (3, 2, 4))]], {}, "operations no. 1 > time: .* in rising order"),
        ([[(0, (1, 2))]], {}, "one number, or .least, most likely, greatest."),
        ([[(0, -1)]], {}, "at least 0"),
        ([[(0, "3")]], {}, "finite number"),
        ([[3, 4]], {}, "a pair of machine and time"),
        ([[(0, 1), ("Saw", 1)]], {}, "some machines go by number"),
        ([[(2, 1)]], {"machines": ["a", "b"]}, r"routes\[0\]\[0\]: the machine must be at most 1"),
        (CROSSING, {"machines": ["Saw", "Mil"]}, "did you mean 'Mil'"),
        (CROSSING, {"due": [(5, 3), 4]}, "jobs no. 1 > due: .* rising order"),
        (CROSSING, {"due": [1]}, "due has 1 entries"),
        (CROSSING, {"noise": "triangular"}, "this shop has none"),
        (CROSSING, {"decoding": "active"}, "unknown decoding"),
        ([[(0, 1)] * 10] * 2000, {}, "their product is 30,000,000"),
        ([[(0, 1)] * 50_001], {}, "the limit is 50,000"),
    ],
)
def test_a_wrong_shop_is_refused_with_its_place(routes, changes, message):
    with pytest.raises(sbo.InputError, match=message):
        JobShop(routes, **changes)


def test_due_factors_count_the_most_likely_work_from_the_release():
    shop = JobShop([[(0, (1, 4, 20)), (1, 6)], [(1, 20)]], release=[0, 5]).with_due_factors(
        1.3, 1.7
    )
    assert (shop.due.tolist(), shop.latest.tolist()) == ([13, 31], [17, 39])
    with pytest.raises(sbo.InputError, match=r"second due factor must be at least 1\.7"):
        shop.with_due_factors(1.7, 1.3)


def test_a_job_with_no_due_date_is_left_out_of_the_agreement():
    shop = JobShop(CROSSING, due=[(4, 8), None])
    assert shop.trace([[0, 1], [1, 0]]).outputs["agreement"] == 0.5
    with pytest.raises(sbo.InputError, match="--due-factors"):
        sbo.solve(JobShop(CROSSING), ["agreement"])


@given(any_shop(), st.sampled_from([{}, *RANDOMNESS]))
def test_a_shop_survives_its_stored_form_and_a_pickle(shop, randomness):
    shop, scenarios = shop.replace(**randomness), sbo.Scenarios(3)
    expected = shop.simulate(rows := rows_of(shop), scenarios)
    for copy in (JobShop.from_dict(shop.to_dict()), pickle.loads(pickle.dumps(shop))):
        assert (copy.simulate(rows, scenarios) == expected).all()


def test_dispatching_rules_by_hand():
    shop = JobShop([[(0, 5)], [(0, 2), (1, 9)], [(0, 1), (1, 1)], [(0, 3)]], due=[6, 20, 9, 8])
    assert {rule: orders[0] for rule, orders in shop.dispatched().items()} == {
        "fifo": [0, 1, 2, 3],
        "shortest": [2, 1, 3, 0],
        "most-work": [1, 0, 3, 2],
        "least-work": [2, 3, 0, 1],
        "due": [0, 3, 2, 1],
        "slack": [0, 3, 2, 1],
        "modified-due": [0, 3, 2, 1],
        # The first operations are due at 6, 3.6, 4.5 and 8.
        "modified-operation-due": [1, 2, 0, 3],
        # At 0, log(time) + slack / 14 is 1.68, 0.69, 0.43 and 1.46.
        "atcs": [2, 1, 3, 0],
    }


@pytest.mark.slow
@given(
    any_shop(), st.sampled_from([{}, *RANDOMNESS]), st.sampled_from([INSERT, EXCHANGE, ADJACENT])
)
def test_scans_equal_simulating_each_move(shop, randomness, move):
    shop = shop.replace(**randomness)
    names = ["makespan", "q30:agreement", "cvar20:agreement", "sigma1:weighted_tardiness"]
    problem, scenarios = Problem.of(shop, names), sbo.Scenarios(1 if shop.deterministic else 21)
    scanner, (row,) = shop.fast_moves(problem.rows, scenarios).scanner(), rows_of(shop, 1)
    source, stop = (len(row) - 1, len(row)) if move == INSERT else (0, len(row) - 1)
    scanner.bench.order[:], scanner.bench.request[:] = row, (move, source, 0, stop, ALL_ROWS)
    run_scan(scanner.function, scanner.argument)
    for place in range(stop):
        make_move(moved := row.copy(), move, source, place)
        expected = problem.score(shop.simulate(moved[None], scenarios))[0][0] * problem.signs
        assert scanner.bench.costs[:-1, place] == pytest.approx(expected, abs=1e-9)
