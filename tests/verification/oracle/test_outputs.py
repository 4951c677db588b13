from dataclasses import replace

import numpy as np
import pytest

from tpcert.problems.readers.toml_reader import parse_problem_toml
from tpcert.verification.oracle.judge import judge
from tpcert.verification.oracle.outputs import nearest_optimum, output_sizes, point_margin
from tpcert.verification.oracle.status_margin import margin


def test_an_output_has_the_size_of_its_bounds_or_else_of_its_largest_value():
    problem = parse_problem_toml("""
        minimize = "(boxed - p)^2 - peak + idle"
        subject_to = ["peak <= 3*p", "peak <= 7 - 4*p"]
        variables = { boxed = { min = -9, max = 2 }, peak = {}, idle = { min = 0 } }
        parameters = { p = { min = 0, max = 1.7 } }
    """)
    # The peak is at p = 1, inside the box.
    assert output_sizes(problem) == pytest.approx((9, 3, 1), rel=0.01)
    assert output_sizes(problem)[1] <= 3.00001


@pytest.mark.parametrize(
    ("x", "error"),
    [((1, 0, 9), 0), ((0.2, 0.8, 9), 0), ((0.7, 0.7, 0), 0.1), ((1.2, -0.2, 0), 0.1)],
)
def test_outputs_are_judged_against_the_nearest_of_many_optima(x, error):
    problem = parse_problem_toml("""
        minimize = "a + b + (hidden - p)^2"
        subject_to = ["a + b >= p"]
        outputs = ["a", "b"]
        variables = { a = { min = 0, max = 2 }, b = { min = 0, max = 2 }, hidden = {} }
        parameters = { p = { min = 0, max = 2 } }
    """)
    truth = replace(judge(problem.at({"p": 1})), sizes=np.array(output_sizes(problem)))
    assert not truth.unique
    x = np.array(x, float)
    assert nearest_optimum(truth, x).error(x) == pytest.approx(error, abs=1e-5)


@pytest.mark.parametrize("objective", ["x^2 + y", "x + y", "(x - y)^2 + x - y"])
def test_the_margin_is_spared_only_where_it_is_one(objective):
    for y in ("{}", "{ min = 0, max = 1 }"):
        problem = parse_problem_toml(
            f'minimize = "{objective}"\nvariables = {{ x = {{}}, y = {y} }}'
        )
        assert point_margin(problem) == margin(problem)
