"""The public benchmark files, against their index and against what HiGHS writes from them."""

import csv

import pytest
from scipy import optimize

from tpcert.errors import InputError
from tpcert.problems.readers import read_problem, to_toml
from tpcert.problems.readers.toml_reader import parse_problem_toml
from tpcert.verification.oracle.judge import judge

pytestmark = pytest.mark.filterwarnings("ignore::tpcert.errors.InputWarning")


@pytest.fixture(scope="module")
def index(public_problems):
    with (public_problems / "index.csv").open() as file:
        return list(csv.DictReader(file))


def solve(problem):
    if problem.kind != "lp":
        truth = judge(problem)
        return truth.status, truth.objective
    sense = -1 if problem.maximize else 1
    result = optimize.milp(
        sense * problem.cost,
        constraints=(problem.matrix, problem.row_lower, problem.row_upper),
        bounds=optimize.Bounds(problem.lower, problem.upper),
    )
    status = {0: "optimal", 2: "infeasible", 3: "unbounded"}[result.status]
    return status, problem.objective(result.x) if result.success else None


def assert_solves_as_listed(problem, entry):
    status, objective = solve(problem)
    assert status == entry["status"], entry["file"]
    if entry["objective"]:
        expected = pytest.approx(float(entry["objective"]), rel=1e-6, abs=1e-6)
        assert objective == expected, entry["file"]


def test_continuous_files_read_as_listed(public_problems, index):
    for entry in (entry for entry in index if entry["kind"] != "mip"):
        problem = read_problem(public_problems / entry["file"])
        size = (problem.kind, str(len(problem.variables)), str(len(problem.rows)))
        assert size == (entry["kind"], entry["n"], entry["m"]), entry["file"]
        assert_solves_as_listed(problem, entry)
        text = to_toml(problem)
        assert to_toml(parse_problem_toml(text)) == text, entry["file"]


def test_integer_files_are_refused(public_problems, index):
    for entry in (entry for entry in index if entry["kind"] == "mip"):
        with pytest.raises(InputError, match="integer problems"):
            read_problem(public_problems / entry["file"])


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(
    "name", ["afiro.mps", "galenet.mps", "ranges_all.mps", "objsense_max.mps", "hs35.qps", "qjh.lp"]
)
def test_files_that_highs_writes(public_problems, index, tmp_path, name, suffix):
    highs = pytest.importorskip("highspy").Highs()
    highs.silent()
    source = tmp_path / name.replace(".qps", ".mps")
    source.symlink_to(public_problems / name)
    highs.readModel(str(source))
    highs.writeModel(str(tmp_path / f"written{suffix}"))
    (entry,) = (entry for entry in index if entry["file"] == name)
    assert_solves_as_listed(read_problem(tmp_path / f"written{suffix}"), entry)
