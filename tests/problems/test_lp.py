"""CPLEX LP dialects."""

import math

import pytest

from tpcert.errors import InputError, InputWarning
from tpcert.problems.readers import to_toml
from tpcert.verification.oracle.judge import judge

pytestmark = pytest.mark.filterwarnings("error")


def lp(objective="x", rows="", rest=""):
    return f"Minimize\n {objective}\nSubject To\n {rows}\n{rest}\nEnd\n"


@pytest.mark.parametrize(
    "text",
    [
        "\\ note\nMAXIMISE obj: 3x+2y\nST\nc1:x+y<4\n-x+y>-1\nBOUND\ny<=5\nEND",
        "max 3 x + 2 y st x + y =< 4 c2: -x + y => -1 bounds 5 >= y end",
        "max\nobj:\n+3 x\n+2 y\ns.t.\nc1:\n+1 x\n+1 y\n<= 4\nc2:\n-1 x\n+1 y\n>= -1\n"
        "bounds\n0 <= x <= +inf\n0 <= y <= 5\nbin\ngen\nsemi\nend",
        "Maximize\n3 × x + 2\u00a0y\nSubject To:\n4 ≥ x + y\nc2: − x + y ≥ −1\nBounds\ny ≤ 5\nEnd",
        "Maximize\n x + 2 y + 2 x\nsuch that\n 2 x + y - x <= 4\n - x - - y >= - 1\n"
        "Bounds\n y <= 5 x <= 1e+30\nGenerals\nSemi-Continuous\nSOS\nEnd",
    ],
)
def test_spellings_of_one_problem(read, text):
    plain = "Maximize\n 3 x + 2 y\nSubject To\n x + y <= 4\n -x + y >= -1\nBounds\n y <= 5\nEnd"
    assert to_toml(read("a.LP", text)) == to_toml(read("a.txt", plain))


def test_a_constant_on_the_left_counts(read):
    with pytest.warns(InputWarning, match="line 4: the constant is moved"):
        assert judge(read("a.lp", lp("x", "x - 1 >= 2"))).objective == pytest.approx(3)


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        (lp("obj: 2 + x + 5"), '"x + 7"'),
        (lp("obj:", "x >= 1"), 'minimize = "0"'),
        (lp("x + [ 2 x ^ 2 + 2 x * y + 4 y^2 ] / 2"), '"x^2 + x*y + 2*y^2 + x"'),
        (lp("x - [-2 x^2]/2"), '"x^2 + x"'),
        (lp("x", "q: y + [ x^2 + 2 y ^2 ] <= 4"), '"x^2 + 2*y^2 + y <= 4"'),
        (lp("x", "r: -2 <= x - y <= 8\n s: 3 >= x >= 1"), '"-2 <= x - y <= 8"\ns = "1 <= x <= 3"'),
        (lp("x", "e: 0 x >= 1\n f: >= -1\n x <= 2"), 'e = "0 >= 1"\nf = "0 >= -1"\nc3 = "x <= 2"'),
        (lp("x", "x >= 1\n c1: x <= 2"), 'c1_ = "x >= 1"\nc1 = "x <= 2"'),
        (lp("x", "end: x >= 1\n st: x <= 3\n bounds: x <= 2"), 'bounds = "x <= 2"'),
        (lp("x + 2 bin + end", "bin + x >= 1\n end + x >= 2"), 'c2 = "x + end >= 2"'),
        ("Maximize\n y + [ - x * x]/2\nBounds\n x <= 40\nEnd", '"-0.5*x^2 + y"'),
        (lp("2 e1 + 2e1 x"), '"2*e1 + 20*x"'),
        (lp("x[a-b,1] + y(1,2) + ~r_1"), '"`x[a-b,1]` + `y(1,2)` + `~r_1`"'),
    ],
)
def test_readings(read, text, reading):
    assert reading in to_toml(read("a.lp", text))


@pytest.mark.parametrize(
    ("line", "bounds"),
    [
        ("x Free", (-math.inf, math.inf)),
        ("-Infinity <= x <= -1", (-math.inf, -1)),
        ("x >= -1e30", (-math.inf, math.inf)),
        ("inf >= x >= 2", (2, math.inf)),
        ("x = 3", (3, 3)),
        ("-2 <= x\n x <= 1", (-2, 1)),
    ],
)
def test_bounds(read, line, bounds):
    problem = read("a.lp", lp(rest=f"Bounds\n {line}"))
    assert (problem.lower[0], problem.upper[0]) == bounds


@pytest.mark.parametrize(
    ("text", "warning", "reading"),
    [
        (lp(rest="Bounds\n x <= -1"), "keeps its lower bound of 0", "min = 0, max = -1"),
        (lp("[ x^2 ]"), "not halved", '"x^2"'),
        (lp("x", "a: x >= 1\n a: x <= 2"), "both are kept", "a_2"),
        (lp("x/2"), "not as arithmetic", "`x/2`"),
        (lp("x", "x >= 1").removesuffix("End\n"), "without End", "x >= 1"),
        (lp() + "x >= 1", "after End", '"x"'),
        (lp("x\n\\* constant term = 5 *\\"), "constant 5", '"x"'),
    ],
)
def test_disputed_readings_warn(read, text, warning, reading):
    with pytest.warns(InputWarning, match=warning):
        assert reading in to_toml(read("a.lp", text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lp(rest="Generals\n x"), "line 6: the variable 'x' is integer"),
        (lp(rest="Binary x"), "'x' is binary"),
        (lp(rest="SOS\n s1: S1 :: x:1"), "SOS is not supported"),
        (lp("x", "b = 1 -> x <= 2"), "indicator"),
        (lp("[ x * y ] / 2"), r"not convex: the term x\*y"),
        (lp("x", "[ x^2 ] = 1"), "equality"),
        (lp("[ x^3 ] / 2"), "line 2: the only power"),
        (lp("[ x^2 + x ] / 2"), "only squares and products"),
        (lp("x y"), "line 2: expected"),
        (lp("x +"), "expected a variable"),
        (lp("1,5 x"), "no comma"),
        (lp("2 (x + y)"), "round brackets"),
        (lp("nan x"), "nan"),
        (lp("1e999 x"), "too large"),
        (lp("x", "x >= y"), "line 4: .*variables belong on the left"),
        (lp("x", "x >= 2 + y\n x <= 3"), "line 4: .*one number"),
        (lp("x", "1 <= x >= 0"), "both comparisons"),
        (lp("x", "x + y"), "line 6: expected"),
        ("max: 3x + 2y;\nc1: x + y <= 4;", "lp_solve"),
        ("x + y", "Minimize or Maximize"),
    ],
)
def test_refusals_name_the_place(read, text, message):
    with pytest.raises(InputError, match=rf"a\.lp: .*{message}"):
        read("a.lp", text)
