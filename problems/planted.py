"""Random problems built around a chosen answer, at a chosen distance from another status.

The margin is that of `verification.oracle.status_margin`: the smallest ε for which changing each
linear coefficient and limit by at most ε of itself changes the status. Each construction starts
from data exactly on the edge between two statuses and moves every entry away by that share.
Inside this module rows are written G x + b ≤ 0, as the matrix [G b], with x ≥ 0.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from tpcert.errors import InputError
from tpcert.problems import families
from tpcert.problems.arrays import Indices, Matrix, Vector
from tpcert.problems.atoms import Exp, Log, Power
from tpcert.problems.curved import Curved, Term
from tpcert.problems.families import Family, Seed
from tpcert.problems.problem import Problem

Case = Literal["feasible", "degenerate", "ill-conditioned", "unbounded", "infeasible"]
CASES: tuple[Case, ...] = ("feasible", "degenerate", "ill-conditioned", "unbounded", "infeasible")
MARGINS = (0.001, 0.5)  # the range from which a margin is drawn, log-uniformly, if none is given


@dataclass(frozen=True, eq=False)
class KnownProblem:
    """A problem and its truth. x is the only optimum; x and objective are None without one."""

    problem: Problem
    status: Literal["optimal", "infeasible", "unbounded"]
    x: Vector | None
    objective: float | None
    margin: float


def planted_problem(
    family: Family,
    case: Case,
    seed: Seed,
    *,
    margin: float | None = None,
    n: int = 5,
    m: int = 3,
    nonlinear_constraints: bool = False,
) -> KnownProblem:
    """A problem with n ≥ 3 variables, all ≥ 0, and m ≥ 2 rows.

    feasible         x* ≠ 0, with up to m − 1 active rows
    degenerate       a bound is active with no multiplier, or more rows are active than x* needs
    ill-conditioned  nearly parallel active rows, and curvatures that span a factor of 1,000
    unbounded        feasible, with a ray along which several variables grow
    infeasible       no row is infeasible by itself

    A degenerate or ill-conditioned LP needs two active rows, so it has at least three rows.
    An NLP's objective has exp terms. `nonlinear_constraints` also makes one row curved: an extra
    one, unless the case is infeasible.
    """
    families.check_family(family)
    if case not in CASES:
        raise InputError(f"unknown case {case!r}; choose from {', '.join(CASES)}")
    if n < 3 or m < 2:
        raise InputError(f"a planted problem needs n ≥ 3 and m ≥ 2, not n = {n} and m = {m}")
    if nonlinear_constraints and family != "nlp":
        raise InputError(f"nonlinear constraints need the family 'nlp', not {family!r}")
    rng = np.random.default_rng(seed)
    drawn = float(np.exp(rng.uniform(*np.log(MARGINS))))  # always, so a margin changes nothing else
    margin = drawn if margin is None else margin
    if not 0 < margin <= MARGINS[1]:
        raise InputError(f"the margin must be above 0 and at most {MARGINS[1]}, not {margin}")

    recipe = _Recipe(family, case, margin, n, m, nonlinear_constraints)
    if case == "infeasible":
        return KnownProblem(_infeasible(recipe, rng), "infeasible", None, None, margin)
    if case == "unbounded":
        return KnownProblem(_unbounded(recipe, rng), "unbounded", None, None, margin)
    problem, x = _solvable(recipe, rng)
    return KnownProblem(problem, "optimal", x, problem.objective(x), margin)


@dataclass(frozen=True)
class _Recipe:
    family: Family
    case: Case
    margin: float
    n: int
    m: int
    nonlinear_constraints: bool

    def problem(
        self, cost: Vector, curved: Curved, rows: Matrix, curved_rows: dict[int, Curved]
    ) -> Problem:
        name = f"planted-{self.family}-{self.case}"
        linear = families.nonnegative_problem(name, cost, curved, -rows[:, :-1], rows[:, -1])
        return replace(linear, curved_rows={i: c.times(-1.0) for i, c in curved_rows.items()})


def _solvable(recipe: _Recipe, rng: np.random.Generator) -> tuple[Problem, Vector]:
    """Active rows hold x* away from 0, and a slack budget row sets the margin.

    The active rows are negative on x*'s support, so tightening them by ε only stretches their
    cheapest point to x*(1 + ε)/(1 − ε). The tightened budget row is just enough to reach it.
    """
    n, margin, linear = recipe.n, recipe.margin, recipe.family == "lp"
    count = max(recipe.m - 1, 2 if linear and recipe.case != "feasible" else 1)
    degenerate = recipe.case == "degenerate"
    size = min(count - degenerate, n - 1) if linear else int(rng.integers(2, n))
    support, rest = np.split(rng.permutation(n), [size])
    x = np.zeros(n)
    x[support] = rng.uniform(0.5, 2, size)

    # Rows beyond the support's size would make every case degenerate, so they are left slack.
    tight = np.arange(count) < (count if degenerate else size)
    matrix = _entries(rng, (count, n))
    matrix[:, support] = -_covering(rng, count, size, recipe.case == "ill-conditioned")
    limits = -(matrix @ x) * np.where(tight, 1.0, rng.uniform(0.3, 0.8, count))
    rows = np.column_stack([matrix, limits])
    y = rng.uniform(0.5, 1, count) * tight / tight.sum()

    edge = -y @ (rows + margin * np.abs(rows))
    edge[rest] += rng.uniform(0.1, 1, len(rest))
    rows = np.vstack([rows, _moved(edge, -margin)])

    reduced_costs = np.zeros(n)
    reduced_costs[rest] = rng.uniform(0.2, 1, len(rest))
    gradient = -y @ matrix
    if linear:  # positive costs keep an LP bounded however its data move
        reduced_costs[rest] += np.maximum(-gradient[rest], 0.0)
    elif degenerate:
        reduced_costs[rest[0]] = 0.0
    curved_rows = {}
    if recipe.nonlinear_constraints:
        curve = _falling(rng, support[:2], x, rng.uniform(0.3, 1, 2))
        curved_rows[len(rows)] = curve
        rows = np.vstack([rows, np.append(np.zeros(n), -curve.value(x))])
        gradient -= rng.uniform(0.2, 1) * curve.gradient(x)
    curved = _curvature(recipe, rng, np.arange(n))
    cost = gradient + reduced_costs - curved.gradient(x)
    return recipe.problem(cost, curved, rows, curved_rows), x


def _infeasible(recipe: _Recipe, rng: np.random.Generator) -> Problem:
    """Rows that cancel each other and meet at one point, then tightened by the margin."""
    n = recipe.n
    point = np.append(rng.uniform(0.5, 2, n), 1.0)
    edge = _balanced(rng, recipe.m, point)
    curved_rows = {}
    if recipe.nonlinear_constraints:
        # A curve takes over part of a falling coefficient; the row's tangent stays as it was.
        row, column = (int(i) for i in np.unravel_index(edge[:, :n].argmin(), (recipe.m, n)))
        x, share = point[:n], -edge[row, [column]] / 2
        if rng.uniform() < 0.2:
            other = (column + 1) % n  # a square on the falling column could close the row alone
            curve = Curved(sparse.csr_array((share / x[other], ([other], [other])), (n, n)))
        else:
            curve = _falling(rng, np.array([column]), x, share)
        slopes = curve.gradient(x)
        edge[row] -= np.append(slopes, curve.value(x) - slopes @ x)
        curved_rows[row] = curve
    curved = _curvature(recipe, rng, np.arange(n))
    return recipe.problem(rng.uniform(0.1, 1, n), curved, _moved(edge, recipe.margin), curved_rows)


def _unbounded(recipe: _Recipe, rng: np.random.Generator) -> Problem:
    """Rows and a cost that are all level along one ray, then made to fall by the margin."""
    n, m = recipe.n, recipe.m
    size = n if recipe.family == "lp" else int(rng.integers(2, n))
    ray, rest = np.split(rng.permutation(n), [size])
    slopes = _entries(rng, (m + 1, n))  # the last row is the cost
    slopes[:, ray] = _moved(_balanced(rng, m + 1, rng.uniform(0.5, 2, size)), -recipe.margin)
    rows = np.column_stack([slopes[:m], -rng.uniform(0.2, 1, m)])
    curved_rows = {}
    if recipe.nonlinear_constraints:
        curved_rows[m] = _falling(rng, ray[:1], np.ones(n), np.ones(1))
        rows = np.vstack([rows, np.append(np.zeros(n), -curved_rows[m].value(np.ones(n)))])
    return recipe.problem(slopes[m], _curvature(recipe, rng, rest), rows, curved_rows)


def _entries(rng: np.random.Generator, shape: tuple[int, int]) -> Matrix:
    return np.asarray(rng.uniform(0.2, 1, shape) * rng.choice((-1.0, 1.0), shape))


def _covering(rng: np.random.Generator, count: int, size: int, nearly_parallel: bool) -> Matrix:
    """A positive matrix of full rank: its leading square has a dominant diagonal."""
    block = rng.uniform(0.1, 0.5, (count, size)) / size
    block[np.arange(count), np.arange(count) % size] = rng.uniform(0.6, 1, count)
    if nearly_parallel:
        block = rng.uniform(0.5, 1, size) * (1 + 0.05 * block)
    return block


def _balanced(rng: np.random.Generator, count: int, point: Vector) -> Matrix:
    """Rows that are all 0 at the point, and that some positive weights add up to nothing."""
    weights = rng.uniform(0.5, 1, count)
    while True:
        rows = _entries(rng, (count, len(point)))
        rows -= np.outer(rows @ point, point) / (point @ point)
        rows -= np.outer(weights, weights @ rows) / (weights @ weights)
        sizes = np.abs(rows).max(axis=1, keepdims=True)
        if sizes.min() > 0.01:  # else rounding would be a visible part of a row
            return np.asarray(rows / sizes)


def _moved(edge: Matrix, share: float) -> Matrix:
    """The data that is back on the edge when each entry falls by this share of its own size."""
    return edge / (1 - share * np.sign(edge))


def _curvature(recipe: _Recipe, rng: np.random.Generator, columns: Indices) -> Curved:
    """The family's curved objective, strictly convex in these variables and free of the rest."""
    n = recipe.n
    if recipe.family == "lp":
        return Curved.zero(n)
    if recipe.case == "ill-conditioned":
        sizes = rng.permutation(np.geomspace(1e-3, 1, len(columns)))
    else:
        sizes = rng.uniform(0.2, 1, len(columns))
    if recipe.family == "nlp":
        weights = np.zeros(n)
        weights[columns] = sizes / 2
        return families.exponentials(weights)
    quadratic = np.zeros((n, n))
    quadratic[np.ix_(columns, columns)] = families.random_quadratic(rng, sizes).quadratic.toarray()
    return Curved(sparse.csr_array(quadratic))


def _falling(rng: np.random.Generator, columns: Indices, x: Vector, slopes: Vector) -> Curved:
    """Convex terms of one kind that fall at x with these slopes.

    Stretching x by (1 + ε)/(1 − ε) lowers each by more than ε of itself, so a row made of them
    never sets the margin.
    """
    atom, sign, stretch, text = (
        (Exp(), 1.0, -1.0, "exp({})"),
        (Log(), -1.0, 2.0, "log({})"),
        (Power(0.5), -1.0, 1.0, "sqrt({})"),
        (Power(-1.0), 1.0, 1.0, "1/({})"),
    )[rng.integers(4)]
    terms = []
    for column, slope in zip(columns, slopes, strict=True):
        coefficient = stretch / x[column]
        weight = float(sign * slope / abs(atom.slope(stretch) * coefficient))
        label = text.format(f"{coefficient:.4g}*x{column + 1}")
        terms.append(Term(weight, atom, np.array([column]), np.array([coefficient]), 0.0, label))
    return Curved(sparse.csr_array((len(x),) * 2), tuple(terms))
