"""The standard form has the same solutions and duals as the problem that it came from."""

import numpy as np
import pytest

from tpcert.errors import InputError
from tpcert.problems.expression import Variable, exp, log, sqrt
from tpcert.problems.problem import Problem
from tpcert.problems.standard import reduce
from tpcert.verification.oracle.judge import judge

BOUNDS = [(None, None), (0, None), (1, 4), (-3, 2), (None, -1), (-5, -2), (None, 3), (2, 2)]


def as_problem(form):
    return Problem(
        variables=tuple(f"w{j}" for j in range(form.n)),
        lower=np.where(form.free, -np.inf, 0.0),
        upper=np.full(form.n, np.inf),
        cost=form.cost,
        curved=form.curved,
        rows=tuple(f"g{i}" for i in range(form.m)),
        matrix=form.matrix,
        row_lower=np.where(form.equality, -form.offset, -np.inf),
        row_upper=-form.offset,
        curved_rows=form.curved_rows,
    )


def random_problem(seed):
    rng = np.random.default_rng(seed)
    x = [Variable(f"x{j}", *BOUNDS[k]) for j, k in enumerate(rng.permutation(len(BOUNDS))[:5])]

    def affine():
        return rng.normal(size=5) @ x + rng.normal()

    objective = affine()
    constraints = [affine() <= 2, affine() >= -2, affine() == 0, "-2.3 <= x0 - x1 + x2 <= 6.7"]
    if seed % 3:
        objective += sum((variable - rng.normal()) ** 2 for variable in x) + affine() ** 2
    if seed % 3 == 2:
        objective += exp(affine() / 4) - log(affine() + 5)
        constraints += [affine() ** 2 + x[0] <= 9, sqrt(affine() + 5) >= 1]
    sense = {"maximize": -objective} if seed % 2 else {"minimize": objective}
    return Problem.nlp(**sense, subject_to=constraints, variables=x)


@pytest.mark.parametrize("seed", range(48))
def test_solutions_and_duals_map_back(seed):
    problem = random_problem(seed)
    reduction = reduce(problem)
    truth, reduced = judge(problem), judge(as_problem(reduction.form))
    assert reduced.status == truth.status != "unknown"
    if truth.status == "optimal":
        assert truth.error(reduction.point(reduced.x)) < 1e-4
        assert reduction.duals(-reduced.duals) == pytest.approx(truth.duals, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("bounds", [(2, 1), (-1, -2), (1, -1), (0, -1)])
def test_crossed_bounds_stay_infeasible(bounds):
    form = reduce(Problem.lp([1], bounds=bounds)).form
    assert judge(as_problem(form)).status == "infeasible"


@pytest.mark.parametrize(("limit", "rows"), [(1, 0), (0, 0), (-1, 1)])
def test_an_empty_row_is_kept_only_if_false(limit, rows):
    assert reduce(Problem.lp([1, 1], [[0, 0]], [limit])).form.m == rows


def test_a_domain_becomes_a_row_unless_the_bounds_imply_it():
    x, y = Variable("x"), Variable("y", min=0)
    reduction = reduce(Problem.nlp(maximize=sqrt(x) + log(y + 1) - x - y))
    assert reduction.row_labels == ("domain of sqrt(x)",)


def test_rounding_at_fixed_variables_does_not_make_a_row_false():
    x, y = Variable("x", 0.1, 0.1), Variable("y", min=0)
    assert reduce(Problem.nlp(minimize=y, subject_to=[x**2 <= 0.01])).form.m == 0


def test_every_variable_may_be_fixed():
    x = Variable("x", 2, 2)
    reduction = reduce(Problem.nlp(minimize=exp(x) + x**2, subject_to=[x**2 <= 5, x <= 3]))
    assert (reduction.form.n, reduction.form.m) == (0, 0)
    assert reduction.point(np.zeros(0)).tolist() == [2]


def test_a_fixed_variable_outside_a_domain_is_refused():
    with pytest.raises(InputError, match="no finite value"):
        reduce(Problem.nlp(maximize=log(Variable("x", 0, 0))))
