"""The TOML format, read and written."""

import gzip
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from tpcert.errors import InputError
from tpcert.problems.atoms import Exp, Log, Power
from tpcert.problems.curved import Curved, Term
from tpcert.problems.parameters import Parameters
from tpcert.problems.problem import Problem
from tpcert.problems.readers import to_toml
from tpcert.problems.readers.toml_reader import parse_problem_toml

EXAMPLE = """
minimize = "exp(x1) + exp(x2) + (x1 - x3)^2"
subject_to = ["x1 + 2*x2 >= 1", "x1^2 + x2^2 <= 4", "x1 + x3 == 0.5"]
[variables]
x1 = { min = 0 }
x2 = { min = 0, max = 3 }
x3 = {}
"""


@pytest.mark.parametrize("name", ["tank.toml", "tank.TOML.GZ", "tank.txt"])
def test_the_example(read, name):
    problem = read(name, gzip.compress(EXAMPLE.encode()) if "GZ" in name else EXAMPLE)
    assert (problem.name, problem.kind, problem.rows) == ("tank", "nlp", ("c1", "c2", "c3"))
    assert problem.lower.tolist() == [0, 0, -math.inf]
    assert problem.upper.tolist() == [math.inf, 3, math.inf]
    assert problem.row_lower.tolist() == [1, -math.inf, 0.5]
    assert problem.activity(np.array([1.0, 2.0, 4.0])).tolist() == [5, 5, 5]
    assert problem.objective(np.array([0.0, 0.0, 3.0])) == 11


@pytest.mark.parametrize(("written", "name"), [("", "a"), ("two\\nlines", "two lines")])
def test_an_unusable_title_is_mended(read, written, name):
    assert read("a.toml", f'name = "{written}"' + EXAMPLE).name == name


def test_named_constraints_and_odd_variable_names(read):
    problem = read(
        "a.toml",
        'version = 1\nname = "Mix"\nmaximize = "café + `a b` + x[1]"\n'
        '[subject_to]\nbudget = "café <= 2"\n'
        '[variables]\n"café" = {}\n"a b" = { max = inf }\n"x[1]" = {}',
    )
    assert (problem.name, problem.maximize, problem.rows) == ("Mix", True, ("budget",))
    assert problem.variables == ("café", "a b", "x[1]")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("minimize", "minimise", "unknown key 'minimise'; did you mean minimize"),
        ("minimize", "version = 3\nminimize", "version 3.*upgrade"),
        ("minimize", "version = true\nminimize", "version must be"),
        ("minimize", "name = 3\nminimize", "problem name must be"),
        ("minimize", 'maximize = "x1"\nminimize', "exactly one"),
        ("x3 = {}", "x3 = { integer = true }", "'x3'.*integer problems"),
        ("x3 = {}", "x3 = { min = nan }", "lower bound of x3 is nan"),
        ("x3 = {}", "x3 = { min = '1' }", "'x3': min must be a number"),
        ("x3 = {}", "x3 = { min = true }", "'x3': min must be a number"),
        ("x3 = {}", "x3 = 1", "'x3': write {}"),
        ("x3 = {}", "x3 = {}\nsubject_to = []", r"before the \[variables\]"),
        ("x3 = {}", "", "minimize: character 27.*unknown variable 'x3'"),
        ('"x1 + x3 == 0.5"', "3", "subject_to: entry 3"),
        ("2*x2", "2 x2", "constraint c1: character 8"),
        ("[variables]", "[variables", "line 4"),
    ],
)
def test_mistakes_name_the_file_and_the_place(read, old, new, message):
    with pytest.raises(InputError, match=rf"a\.toml: .*{message}"):
        read("a.toml", EXAMPLE.replace(old, new))


NAMES = st.sampled_from(["inf", "exp", "e", "`", "a`b", "x−y", '"\\', " ", "1", "name"]) | st.text(
    min_size=1, max_size=5
).filter(str.isprintable)
NUMBERS = st.floats(-1e150, 1e150).filter(lambda value: value == 0 or abs(value) > 1e-150)
ATOMS = [Exp(), Log(), *map(Power, [0.5, 1 / 3, 1.5, 3.0, 4.0, -1.0, -2.0])]


@st.composite
def problems(draw):
    def vector(size, extra=0.0):
        return np.array([draw(NUMBERS | st.just(extra)) for _ in range(size)])

    def curved(sign):
        factor = np.random.default_rng(draw(st.integers(0, 99))).normal(size=(2, n))
        terms = [
            Term(sign * (0.3 if atom.convex else -0.7), atom, np.arange(n), factor[0], offset, "t")
            for atom in draw(st.lists(st.sampled_from(ATOMS), unique=True, max_size=3))
            for offset in vector(1)
        ]
        return Curved(sparse.csr_array(sign * (factor.T @ factor)), tuple(terms))

    def parameters(names):
        k, alone = len(names), np.diag(vector(len(names)) / 1e10)
        cost, rows = vector(n * k).reshape(n, k), vector(m * k).reshape(m, k)
        return Parameters(names, np.full(k, -0.1), np.full(k, 1 / 3), cost, rows, vector(k), alone)

    variables = draw(st.lists(NAMES, min_size=1, max_size=3, unique=True))
    rows = draw(st.lists(NAMES, max_size=3, unique=True))
    n, m, maximize = len(variables), len(rows), draw(st.booleans())
    row_lower = vector(m, -math.inf)
    inputs = draw(st.lists(NAMES.filter(lambda n: n not in variables), max_size=2, unique=True))
    return Problem(
        variables=tuple(variables),
        lower=vector(n, -math.inf),
        upper=vector(n, math.inf),
        cost=vector(n),
        curved=curved(-1 if maximize else 1),
        constant=draw(NUMBERS),
        maximize=maximize,
        rows=tuple(rows),
        matrix=sparse.csr_array(vector(m * n).reshape(m, n)),
        row_lower=row_lower,
        row_upper=vector(m, math.inf),
        curved_rows={i: curved(1) for i in range(m) if row_lower[i] < -1e300 and i % 2},
        name=draw(NAMES),
        parameters=parameters(tuple(inputs)) if inputs else None,
        outputs=tuple(draw(st.lists(st.sampled_from(variables), unique=True))),
    )


def contents(value):
    if isinstance(value, Problem | Parameters | Curved | Term):
        return {key: contents(field) for key, field in vars(value).items() if key != "text"}
    if isinstance(value, dict):
        return {key: contents(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [contents(item) for item in value]
    if sparse.issparse(value):
        return value.toarray().tolist()
    return value.tolist() if isinstance(value, np.ndarray) else value


@pytest.mark.filterwarnings("ignore:.*is not used")
@given(problems())
def test_any_problem_survives_writing_and_reading_exactly(problem):
    assert contents(parse_problem_toml(to_toml(problem))) == contents(problem)
