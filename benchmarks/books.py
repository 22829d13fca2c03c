"""Order books: against the best known values, CP-SAT, dispatching rules and padded times.

sbo runs with its defaults and warm kernels. CP-SAT runs through PyJobShop on two workers, for the
same time. book_checker.py checks every schedule of both. Public shops are from SBO_BENCHMARKS.

A sample is evenly spaced by size, from a set's smallest shop to its largest. In Brandimarte's and
Dauzere's, mk10 and 13a take the place of the nearest.
"""

import argparse
import csv
import os
import sys
from functools import partial
from pathlib import Path
from statistics import mean, stdev

import numpy as np
from book_checker import Book
from made_up_books import fragile_book, large_book, made_up_book, without_failures
from order_book_runs import above, best_rule, cp_sat, ours, row, size_of, table, warm

import sbo
from sbo.problem.scenarios import Scenarios

SETS = (
    "brandimarte",
    "hurink_edata",
    "hurink_rdata",
    "hurink_vdata",
    "barnes",
    "dauzere",
    "behnke",
)
ALWAYS = ("brandimarte/mk10.txt", "dauzere/13a.txt")
SIZE = "Jobs x machines, operations"
TARDINESS, LATE = "weighted_tardiness", "late_jobs"
#: Shares added to all times, and multiples of each machine's own share of repairs.
PADDINGS = ((0.1, False), (0.25, False), (0.5, False), (1, True), (2, True), (4, True), (8, True))
#: No search has seen the scenarios of this seed.
FRESH = 20_270_104


def public(name):
    return Path(os.environ["SBO_BENCHMARKS"], name)


def best_known(folder):
    with public(f"{folder}/best_known.csv").open() as file:
        return list(csv.DictReader(file))


def sample(entries, size, count):
    entries = sorted(entries, key=size)
    places = np.linspace(0, len(entries) - 1, min(count, len(entries))).round().astype(int)
    for place, entry in enumerate(entries):
        if entry.get("file") in ALWAYS:
            places[abs(places - place).argmin()] = place
    return [entries[place] for place in places]


def fjsp(seconds=30, count=3):
    headings = ("Best known", "sbo", "CP-SAT", "sbo above, %", "CP-SAT above, %", "sbo's seconds")
    table(f"Flexible job shops: makespan in {seconds:g} s", "Shop", SIZE, *headings)
    warm(sbo.load(public("fjsp/brandimarte/mk01.txt")), "makespan")
    for name in SETS:
        entries = [x for x in best_known("fjsp") if x["file"].startswith(f"{name}/")]
        gaps = []
        for entry in sample(entries, _options, count):
            shop, known = sbo.load(public(f"fjsp/{entry['file']}")), float(entry["upper"])
            run = ours(shop, "makespan", seconds, float(entry["lower"]))
            theirs = cp_sat(shop, "makespan", seconds)
            gaps.append((above(run.value, known), above(theirs, known)))
            row(entry["file"][:-4], size_of(shop), known, run.value, theirs, *gaps[-1], run.seconds)
        row(f"**{name}, mean**", *[""] * 4, *np.mean(gaps, axis=0), "")


def _options(entry):
    return int(entry["operations"]) * float(entry["flexibility"])


def hybrid(seconds=60, count=4):
    headings = ("Best known", "sbo", "Above, %", "CP Optimizer as published, 900 s, %", "Seconds")
    table(f"Hybrid flowshops: makespan in {seconds:g} s", "Shop", SIZE, *headings)
    warm(sbo.load(public("hybrid_flowshop/1.txt")), "makespan")
    entries, gaps = [x for x in best_known("hybrid_flowshop") if x["instance"] != "0"], []
    for entry in sample(entries, lambda x: int(x["jobs"]) * int(x["stages"]), count):
        shop = sbo.load(public(f"hybrid_flowshop/{entry['instance']}.txt"))
        run, known = ours(shop, "makespan", seconds, float(entry["lower"])), float(entry["upper"])
        gaps.append((above(run.value, known), above(float(entry["cpo_900s"]), known)))
        row(entry["instance"], size_of(shop), known, run.value, *gaps[-1], run.seconds)
    row("**Mean**", *[""] * 3, *np.mean(gaps, axis=0), "")


def tardiness(seconds=30, count=8):
    title = f"Job shops with due dates at 1.3 times the work: weighted tardiness in {seconds:g} s"
    table(title, "Shop", SIZE, "Best known", "sbo", "Above, %", "Seconds")
    known = {entry["instance"]: float(entry["upper"]) for entry in best_known("jobshop_twt")}
    entries = [{"shop": sbo.load(public(f"jobshop_twt/{name}.txt"))} for name in known]
    warm(entries[0]["shop"], TARDINESS)
    gaps = []
    for entry in sample(entries, lambda x: len(x["shop"].operations.jobs), count):
        shop = entry["shop"]
        run = ours(shop, TARDINESS, seconds)
        gaps.append(above(run.value, known[shop.name]))
        row(shop.name, size_of(shop), known[shop.name], run.value, gaps[-1], run.seconds)
    row("**Mean**", *[""] * 3, mean(gaps), "")


def setups(seconds=15, count=3):
    files = [f"Fattahi_setup_{number:02}.fjs" for number in range(1, 21)][-count:]
    cases = [(sbo.load(public(f"fjsp_setups/{x}")), "makespan") for x in (*files, "t2-ps07.dat")]
    _beside_cp_sat("Set-ups", cases + _made_up_cases(min(count, 2), calendars=False), seconds)


def calendars(seconds=15, count=2):
    _beside_cp_sat("Calendars", _made_up_cases(count, setups=False), seconds)


def _made_up_cases(count, **features):
    """Each book with tight due dates, and for the makespan with all its orders there at once."""
    make = partial(made_up_book, failures=False, allowance=(0.3, 0.9), **features)
    # The search's settings were chosen on seeds below 10.
    books = [make(10 + n, orders=20 * n, machines=4 + 2 * n) for n in range(1, count + 1)]
    return [case for x in books for case in ((x.replace(release=None), "makespan"), (x, TARDINESS))]


def _beside_cp_sat(title, cases, seconds):
    """CP-SAT starts from the best dispatching rule, since it may find no schedule by itself."""
    headings = ("Output", "Best rule", "sbo", "CP-SAT", "Difference, %", "sbo's seconds")
    table(f"{title}, in {seconds:g} s", "Shop", SIZE, *headings)
    for shop, output in cases:
        warm(shop, output)
        hint, by_rule = best_rule(shop, output)
        run, theirs = ours(shop, output, seconds), cp_sat(shop, output, seconds, hint)
        gap = above(run.value, theirs) if np.isfinite(theirs) else ""
        row(shop.name, size_of(shop), output, by_rule, run.value, theirs, gap, run.seconds)


def large(seconds=60, count=1):
    for seed in range(1, count + 1):
        _large(large_book(seed), seconds)


def _large(shop, seconds):
    outputs, count = (TARDINESS, LATE), 200
    book, scenarios = Book(shop.to_dict()), Scenarios(count, FRESH, "validation")
    title = f"A made-up book of {size_of(shop)}, in {seconds:g} s: means of {count} fresh scenarios"
    table(title, "Schedule", "Weighted tardiness", "Late orders", "Seconds")

    def scored(solution):
        book.check(shop.timetable(solution))
        hours_late = (shop.completions(solution, scenarios) - shop.due).clip(0)
        return (hours_late @ shop.weights).mean(), (hours_late > 1e-9).sum(axis=1).mean()

    for output in outputs:
        warm(made_up_book(1), output)
        run = ours(shop, output, seconds)
        row(f"**sbo, for {output}**", *scored(run.solution), run.seconds)
    peak = _peak_megabytes()
    for rule, solution in shop.dispatched().items():
        row(f"{rule}, fixed", *scored(solution), "")
    for rule in shop.dispatched():
        live = shop.dispatch_live(rule, scenarios)
        row(f"{rule}, live", *(live[output].mean() for output in outputs), "")
    print(f"\nPeak memory of this process until both solves had ended: {peak:,.0f} MB")


def _peak_megabytes():
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def robust(seconds=10, count=3):
    """The best padding and the best rule are picked on the fresh scenarios, in their favour."""
    headings = ("sbo", "Ignoring failures", "Best padding", "Best live rule")
    title = f"Made-up books where failures matter: mean late orders of 70, {seconds:g} s a search"
    table(title, "Book", *headings, "Ignoring: late if nothing fails", "sbo by the checker")
    scenarios, means = Scenarios(2000, FRESH, "validation"), []
    for seed in range(1, count + 1):
        shop = fragile_book(10 + seed)
        warm(shop, LATE)
        warm(without_failures(shop), LATE)
        late, checked = _late_orders(shop, ours(shop, LATE, seconds).solution, scenarios)
        nominal = ours(without_failures(shop), LATE, seconds)
        ignoring, _ = _late_orders(shop, nominal.solution, scenarios)
        padded = {}
        for share, by_machine in PADDINGS:
            run = ours(without_failures(shop, share, by_machine=by_machine), LATE, seconds)
            name = f"{share} x repairs" if by_machine else f"{share:.0%} on all"
            padded[name], _ = _late_orders(shop, run.solution, scenarios)
        live = {x: shop.dispatch_live(x, scenarios)[LATE].mean() for x in shop.dispatched()}
        means.append((late, ignoring, min(padded.values()), min(live.values())))
        row(shop.name, late, ignoring, _best(padded), _best(live), nominal.value, checked)
    row("**Mean**", *np.mean(means, axis=0), "", "")


def _late_orders(shop, solution, scenarios):
    """The mean by sbo and by the independent simulator, which must agree."""
    book, timetable = Book(shop.to_dict()), shop.timetable(solution)
    book.check(timetable)
    own = (shop.completions(solution, scenarios) > shop.due + 1e-9).sum(axis=1)
    other = [run[LATE] for run in book.simulate(timetable, 500, FRESH)]
    error = np.hypot(own.std() / len(own) ** 0.5, stdev(other) / len(other) ** 0.5)
    if abs(own.mean() - mean(other)) > 4.5 * error:
        raise AssertionError(f"{shop.name}: {own.mean()} late by sbo, {mean(other)} by the checker")
    return own.mean(), f"{mean(other):.2f} ± {2 * stdev(other) / len(other) ** 0.5:.2f}"


def _best(values):
    name = min(values, key=values.get)
    return f"{values[name]:.2f} ({name})"


PARTS = {x.__name__: x for x in (large, robust, calendars, setups, tardiness, hybrid, fjsp)}
NEED_FILES = ("setups", "tardiness", "hybrid", "fjsp")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--seconds", type=float, help="for each search, in place of a part's own")
    parser.add_argument("--sample", type=int, dest="count", help="shops of each set")
    options = vars(parser.parse_args())
    names = options.pop("parts") or list(PARTS)
    if unknown := set(names) - PARTS.keys():
        parser.error(f"there is no part {min(unknown)!r}")
    for name in names:
        if name in NEED_FILES and not os.environ.get("SBO_BENCHMARKS"):
            print(f"\nThe part {name} is left out: SBO_BENCHMARKS is not set.")
        else:
            PARTS[name](**{key: value for key, value in options.items() if value})


if __name__ == "__main__":
    main()
