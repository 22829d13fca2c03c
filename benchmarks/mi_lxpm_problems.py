"""The test problems of Deep, Singh, Kansal and Mohan (2009), with their misprints put right.

Corrected: problem 6's constraint (3 x4), problem 10's (2 y5 + y6), problem 18's T (1000). Problem
9 uses Himmelblau's usual constants, which the paper does not print.
"""

import json
from pathlib import Path

import numpy as np

import sbo


class Formula(sbo.Model):
    """`formula(*columns)` gives the objective, then expressions that must be at most 0."""

    deterministic = True

    def __init__(self, domains, formula, optimum, *, maximize=False, point=None):
        """A domain is (low, high): floats for a real variable, ints for an integer one."""
        self.space = sbo.VectorSpace(
            (sbo.Integer if isinstance(low, int) else sbo.Real)(f"x{number}", low, high)
            for number, (low, high) in enumerate(domains, 1)
        )
        self.formula, self.optimum, self.maximize, self.point = formula, optimum, maximize, point
        limits = [f"g{number}" for number in range(1, len(formula(*self.space.high)))]
        self.outputs = [sbo.Output("f", maximize=maximize)]
        self.outputs += [sbo.Output(name, maximize=False) for name in limits]
        self.constraints = [f"{name} <= 0" for name in limits]

    def simulate(self, solutions, scenarios):
        return np.column_stack(self.formula(*solutions.T))[:, None, :]

    @property
    def target(self):
        """The paper's success: within 1 % of its optimum, or 0.01 of an optimum of 0."""
        return self.optimum + (0.01 * abs(self.optimum) or 0.01) * (-1 if self.maximize else 1)


def p1(x, y):
    return 2 * x + y, 1.25 - x**2 - y, x + y - 1.6


def p2(x, y):
    return -y + 2 * x - np.log(x / 2), -x - np.log(x / 2) + y


def p3(a, b, y):
    cost = -0.7 * y + 5 * (a - 0.5) ** 2 + 0.8
    return cost, -np.exp(a - 0.2) - b, b + 1.1 * y + 1, a - 1.2 * y - 0.2


def p4(a, b):
    outside, inside = (a - 5) ** 2 + (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2
    return (a - 10) ** 3 + (b - 20) ** 3, 1 - outside / 100, inside / 82.81 - 1


def p5(a, b, c):
    cost = a**2 + a * b + 2 * b**2 - 6 * a - 2 * b - 12 * c
    return cost, (2 * a**2 + b**2) / 15 - 1, (-a + 2 * b + c) / 3 - 1


def p6(a, b, c, d):
    return (a + 2 * b + 3 * c - d) * (2 * a + 5 * b + 3 * c - 6 * d), 4 - a - 2 * b - c - 3 * d


def p7(y, v, w):
    first, second = 0.9 * (1 - np.exp(-0.5 * v)), 0.8 * (1 - np.exp(-0.4 * w))
    cost = 7.5 * y + 5.5 * (1 - y) + 7 * v + 6 * w
    cost = cost + 50 * y / np.maximum(first, 1e-9) + 50 * (1 - y) / np.maximum(second, 1e-9)
    return cost, first - 2 * y, second - 2 * (1 - y), v - 10 * y, w - 10 * (1 - y)


def p8(a, b, c, p, q, r, s):
    binaries = (p - 1) ** 2 + (q - 1) ** 2 + (r - 1) ** 2 - np.log(s + 1)
    return (
        binaries + (a - 1) ** 2 + (b - 2) ** 2 + (c - 3) ** 2,
        (p + q + r + a + b + c) / 5 - 1,
        (r**2 + a**2 + b**2 + c**2) / 5.5 - 1,
        (p + a) / 1.2 - 1,
        (q + b) / 1.8 - 1,
        (r + c) / 2.5 - 1,
        (s + a) / 1.2 - 1,
        (q**2 + b**2) / 1.64 - 1,
        (r**2 + c**2) / 4.25 - 1,
        (q**2 + c**2) / 4.64 - 1,
    )


def p9(a, b, c, p, q):
    return (
        -5.357854 * a**2 - 0.835689 * p * c - 37.29329 * p + 40792.141,
        (85.334407 + 0.0056858 * q * c + 0.0006262 * p * b - 0.0022053 * a * c) / 92 - 1,
        (80.51249 + 0.0071317 * q * c + 0.0029955 * p * q + 0.0021813 * a**2) / 110 - 1,
        (9.300961 + 0.0047026 * a * c + 0.0012547 * p * a + 0.0019085 * a * b) / 25 - 1,
    )


def p10(a, b, c, d, e, f, g, h):
    stages = 0.1**a * 0.2**b * 0.15**c, 0.05**d * 0.2**e * 0.15**f, 0.02**g * 0.06**h
    weight = 3 * a + b + 2 * c + 3 * d + 2 * e + f + 3 * g + 2 * h
    reliability = (1 - stages[0]) * (1 - stages[1]) * (1 - stages[2])
    return reliability, 1 - a - b - c, 1 - d - e - f, 1 - g - h, weight / 10 - 1


def p11(a, b, c, d, e):
    return (
        a**2 + b**2 + c**2 + d**2 + e**2,
        1 - (a + 2 * b + d) / 4,
        1 - (b + 2 * c) / 3,
        1 - (a + 2 * e) / 5,
        (a + 2 * b + 2 * c) / 6 - 1,
        (2 * a + c) / 4 - 1,
        (a + 4 * e) / 13 - 1,
    )


def p12(a, b, c, d, e, f, g):
    return (
        a * g + 3 * b * f + c * e + 7 * d,
        1 - (a + b + c) / 6,
        1 - (d + e + 6 * f) / 8,
        1 - (a * f + b + 3 * e) / 7,
        1 - (4 * b * g + 3 * d * e) / 25,
        1 - (3 * a + 2 * c + e) / 7,
        (3 * a * c + 6 * d + 4 * e) / 20 - 1,
        (4 * a + 2 * c + f * g) / 15 - 1,
    )


def p13(a, b):
    cost = np.exp(-a) + a**2 - a * b - 3 * b**2 - 6 * b + 4 * a
    return cost, (2 * a + b) / 8 - 1, (b - a) / 2 - 1


def p14(a, b, c):
    shares = 0.01 * np.arange(1, 10)
    sizes = 25 + (-50 * np.log(shares)) ** (2 / 3)
    pairs = zip(sizes, shares, strict=True)
    return (sum((np.exp(-((size - b) ** c) / a) - share) ** 2 for size, share in pairs),)


def p15(a, b, c, d, e):
    return (
        a**2 + b**2 + 3 * c**2 + 4 * d**2 + 2 * e**2 - 8 * a - 2 * b - 3 * c - d - 2 * e,
        1 - (a + b + c + d + e) / 55,
        (a + b + c + d + e) / 400 - 1,
        (a + 2 * b + 2 * c + d + 6 * e) / 800 - 1,
        (2 * a + b + 6 * c) / 200 - 1,
        (c + d + 5 * e) / 200 - 1,
        1 - (a + b + c + d) / 48,
        1 - (b + d + e) / 34,
        1 - (6 * a + 7 * e) / 104,
    )


def p18(*variables):
    copies, sound = np.array(variables[:4]).T, np.array(variables[4:]).T
    prices = np.array([1, 2.3, 0.3, 2.3]) * 1e-5 * (-1000 / np.log(sound)) ** 1.5
    return (
        np.prod(1 - (1 - sound) ** copies, axis=-1),
        copies**2 @ [1, 2, 3, 2] / 250 - 1,
        np.sum(prices * (copies + np.exp(copies / 4)), axis=-1) / 400 - 1,
        copies * np.exp(copies / 4) @ [6, 6, 8, 7] / 500 - 1,
    )


BIT = (0, 1)
SMALL = {
    "1": Formula([(0.0, 1.6), BIT], p1, 2, point=[0.5, 1]),
    "2": Formula([(0.5, 1.5), BIT], p2, 2.124, point=[1.375, 1]),
    "3": Formula([(0.2, 1), (-2.22554, -1), BIT], p3, 1.07654, point=[0.94194, -2.1, 1]),
    "4": Formula([(13.0, 100), (0.0, 100)], p4, -6961.81381, point=[14.095, 0.84296]),
    "5": Formula([(0, 10)] * 3, p5, -68, point=[2, 0, 5]),
    "6": Formula([BIT] * 4, p6, -6, point=[0, 0, 1, 1]),
    "7": Formula([BIT, (0.0, 10), (0.0, 10)], p7, 99.245209, point=[1, 3.514237, 0]),
    "8": Formula(
        [(0.0, 1.2), (0.0, 1.8), (0.0, 2.5), *[BIT] * 4],
        p8,
        3.557463,
        point=[0.2, 1.280624, 1.954483, 1, 0, 0, 1],
    ),
    "9": Formula(
        [*[(27.0, 45)] * 3, (78, 102), (33, 45)],
        p9,
        32217.4,
        maximize=True,
        point=[27, 27, 27, 78, 33],
    ),
    "10": Formula([BIT] * 8, p10, 0.94347, maximize=True, point=[0, 1, 1, 1, 0, 1, 1, 0]),
    "11": Formula([(0, 3)] * 5, p11, 8, point=[1, 1, 1, 1, 2]),
    "12": Formula([*[(0, 4)] * 3, *[(0, 2)] * 3, (0, 6)], p12, 14, point=[0, 2, 4, 0, 2, 1, 4]),
    "13": Formula([(0, 3)] * 2, p13, -42.632, point=[1, 3]),
    "14": Formula([(1, 100), (0, 25), (0.0, 5)], p14, 0, point=[50, 25, 1.5]),
    "15": Formula([(0, 99)] * 5, p15, 807, point=[16, 22, 5, 5, 7]),
    "18": Formula(
        [*[(1, 10)] * 4, *[(0.5, 1 - 1e-6)] * 4],
        p18,
        0.999955,
        maximize=True,
        point=[5, 5, 4, 6, 0.90161, 0.88822, 0.94814, 0.84992],
    ),
}


def large(folder):
    """Problems 16 and 17, whose coefficients are in mi_lxpm/problems_16_17.json."""
    tables = json.loads(Path(folder, "mi_lxpm", "problems_16_17.json").read_text(encoding="utf-8"))
    problems = {}
    for number in ("16", "17"):
        table = tables[f"problem{number}"]
        gains, powers = np.array(table.get("c") or table["coef"]), np.array(table.get("power", 1))

        def formula(*columns, gains=gains, powers=powers, table=table):
            rows = np.array(columns).T
            return rows**powers @ gains, *(rows @ np.array(table["A"]).T / table["b"] - 1).T

        lows = np.broadcast_to(table["lower"], len(gains)).tolist()
        for letter in "ab":
            # In variant b, every second variable is real.
            domains = [(float(x) if letter == "b" and n % 2 else x, 99) for n, x in enumerate(lows)]
            problems[number + letter] = Formula(domains, formula, table["paper_f"], maximize=True)
    return problems
