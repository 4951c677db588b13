import numpy as np
import pytest

from tpcert.errors import InputError
from tpcert.problems.families import FAMILIES, authors_problem, flat_qp, near_singular_qp
from tpcert.verification.oracle.judge import judge


@pytest.mark.parametrize("family", FAMILIES)
def test_a_seed_gives_one_problem_of_the_family_and_size(family):
    first, again, other = (authors_problem(family, s, n=4, m=3) for s in ([1, 2], [1, 2], [1, 3]))
    x = np.ones(4)
    assert (first.kind, first.matrix.shape) == (family, (3, 4))
    assert first.objective(x) == again.objective(x)
    assert np.array_equal(first.activity(x), again.activity(x))
    assert not np.array_equal(first.activity(x), other.activity(x))


def test_the_objectives_are_the_papers():
    lp, qp, nlp = (authors_problem(family, 0, n=40) for family in FAMILIES)
    eigenvalues = np.linalg.eigvalsh(qp.curved.quadratic.toarray())
    x = np.linspace(0, 1, 40)
    assert 0 < lp.cost.min() < 1 < lp.cost.max() < 2
    assert eigenvalues == pytest.approx(np.clip(eigenvalues.round(), 1, 1000))
    assert -10 < qp.cost.min() < -2 < 2 < qp.cost.max() < 10
    assert nlp.objective(x) == pytest.approx(np.exp(x).sum())


@pytest.mark.parametrize("family", FAMILIES)
def test_the_infeasible_case_only_adds_a_row(family):
    plain, infeasible = authors_problem(family, 0), authors_problem(family, 0, infeasible=True)
    x = np.arange(5.0)
    assert infeasible.activity(x) == pytest.approx([*plain.activity(x), -x.sum()])
    assert infeasible.objective(x) == plain.objective(x)
    assert judge(infeasible).status == "infeasible"


def test_nothing_is_filtered():
    truths = [judge(authors_problem("lp", seed)) for seed in range(400)]
    at_zero = [t.x is not None and t.x.max() < 1e-8 for t in truths]
    assert np.mean([t.status == "infeasible" for t in truths]) == pytest.approx(0.06, abs=0.045)
    assert np.mean(at_zero) == pytest.approx(0.25, abs=0.08)


def test_flat_optima_spread_up_to_the_reach():
    problems = [flat_qp(seed) for seed in range(100)]
    sizes = [t.x.max() for t in map(judge, problems) if t.x is not None]
    assert min(np.linalg.cond(p.curved.quadratic.toarray()) for p in problems) > 999
    assert np.percentile(sizes, 10) < 3
    assert 12 < np.percentile(sizes, 90) < 45


def test_an_unknown_family_is_refused():
    with pytest.raises(InputError, match="unknown family 'sdp'; choose from lp, qp, nlp"):
        authors_problem("sdp", 0)


def test_near_singular_optima_reach_far_beyond_one():
    problems = [near_singular_qp(seed) for seed in range(100)]
    sizes = [t.x.max() for t in map(judge, problems) if t.x is not None]
    assert np.median([np.linalg.cond(p.curved.quadratic.toarray()) for p in problems]) > 100
    assert np.median(sizes) < 10 and max(sizes) > 30
