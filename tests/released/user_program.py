"""A user's program, written against release 0.1.0 (commit a9d9e5f). It runs on every release.

Run it in a folder that holds stored.tar.xz unpacked. It asserts answers and never circuits, and is
not to be edited to suit a change.
"""

import json
import subprocess
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import cvxpy as cp
from hypothesis import HealthCheck, given, settings

import tpcert
from tpcert import Problem, Variable, exp, log, read_problem, sqrt
from tpcert.cells.models import library
from tpcert.cells.noise import noise_sources
from tpcert.cells.part_files import load_parts
from tpcert.cli import main
from tpcert.flows import homogeneous_flow, solve_ideal, split_free
from tpcert.problems.families import authors_problem
from tpcert.problems.problem import Problem as SameProblem
from tpcert.problems.readers import to_toml
from tpcert.problems.standard import reduce
from tpcert.verification.bench import frequency_response, measure
from tpcert.verification.cell_specs import bench_for
from tpcert.verification.fast.batch import run_boards
from tpcert.verification.options import make_options
from tpcert.verification.planning import make_plan
from tpcert.verification.strategies import infeasible_problems


def near(value, expected, share=0.02):
    assert abs(value - expected) <= share * abs(expected), (value, expected)


def command(words, status=0):
    with redirect_stdout(StringIO()) as output:
        assert main(words.split()) == status, words
    return json.loads(output.getvalue()) if "--json" in words else output.getvalue()


def problems():
    lp = Problem.lp([3, 2], A_ub=[[1, 1]], b_ub=[4], bounds=(0, 3), maximize=True)
    qp = Problem.qp([[2, 1], [1, 2]], [-1, 0], A_eq=[[1, 1]], b_eq=[1], bounds=(None, None))
    x, y = Variable("x", min=0), Variable("y", min=0.1)
    nlp = Problem.nlp(minimize=exp(x) + (x - y) ** 2, subject_to=[log(y) >= 0, sqrt(y) >= 0.5])
    Path("again.toml").write_text(to_toml(lp))
    near(tpcert.solve(read_problem("again.toml"), engine="ideal").objective, 11)
    near(tpcert.solve(qp, engine="ideal").x["x1"], 1)
    near(tpcert.solve(nlp, engine="ideal").objective, 1.8395)
    assert Problem is SameProblem and len(authors_problem("lp", 0).variables) == 5

    @settings(
        max_examples=2, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
    )
    @given(infeasible_problems(families=["lp"], min_margin=0.05))
    def detected(known):
        assert tpcert.solve(known.problem, engine="ideal").status == "infeasible"

    detected()


def flows():
    form = reduce(Problem.lp([1, 2], A_ub=[[-1, -1]], b_ub=[-1])).form
    path = homogeneous_flow(form, 0.2, tp=0.01, r0=2)
    near(path.settle_time, 0.00705)
    assert len(path.at([0.002, 0.005])) == 2
    near(solve_ideal(form, tp=0.01).x[0], 1)
    assert callable(split_free)


def cells():
    bench = bench_for("inverter", load_parts("standard"))
    assert measure(bench).failures == ()
    response = frequency_response(bench, (1e3, 1e7))
    assert len(response.hertz) == len(response.gain) and abs(response.gain[-1]) < 0.9
    assert load_parts("parts.toml").resistor.tolerance == 0.0005
    assert callable(noise_sources) and ".subckt" in library(load_parts("precision"))


def functions():
    shared = {"tp": "5ms", "topology": "path", "parts": "precision"}
    result = tpcert.solve(
        "problem.toml",
        engine="ngspice",
        seed=1,
        temperature=30.0,
        time_limit="200s",
        board=None,
        out="solved",
        force=True,
        **shared,
    )
    assert isinstance(result, tpcert.Result) and (result.status, result.tp) == ("optimal", 0.005)
    near(result.x["beans"], 1.3)
    near(result.duals["c1"], 2)
    assert result.settle_time < result.tp and result.part_count.opamps > 0
    assert json.loads(Path("solved/result.json").read_text()) == result.as_dict()

    deck = tpcert.netlist("problem.toml", seed=None, temperature=25.0, ranging=False, **shared)
    Path("mine.cir").write_text(deck)
    ran = subprocess.run(["ngspice", "-b", "mine.cir"], capture_output=True, text=True)
    assert "verdict: optimum" in ran.stdout
    assert ".title" in str(tpcert.to_pyspice("problem.toml", seed=None, ranging=False, **shared))
    tpcert.write_board("problem.toml", "mine.json", vary="b,c", force=False, **shared)
    near(tpcert.solve("problem.toml", board="mine.json", **shared).objective, 2.6)

    plan = make_plan(read_problem("problem.toml"), make_options(engine="fast"))
    assert [board.status for board in run_boards(plan, range(3))] == ["optimal"] * 3

    x = cp.Variable(2, nonneg=True)
    budget = cp.sum(x) <= 4
    problem = cp.Problem(cp.Maximize(3 * x[0] + 2 * x[1]), [budget, x[0] <= 3])
    near(problem.solve(solver=tpcert.CvxpySolver(tp="10ms")), 11)
    near(budget.dual_value, 2)
    assert problem.solver_stats.extra_stats.settle_time < 0.01

    for wrong, error in (({"tp": "soon"}, tpcert.InputError), ({"speed": 1}, TypeError)):
        try:
            tpcert.solve("problem.toml", **wrong)
        except error:
            continue
        raise AssertionError(wrong)
    assert issubclass(tpcert.ToolError, tpcert.TpcertError)
    assert issubclass(tpcert.InputWarning, Warning)


def commands():
    circuit = (
        "--tp 10ms --topology path --parts precision --coefficients fixed --temperature 25"
        " --engine ngspice --time-limit 300s"
    )
    campaign = "--seed 1 --tol 1e-2 --jobs 1 --force --json"
    near(command(f"solve problem.toml {circuit} --seed 2 --parasitics --json")["objective"], 2.6)
    command(f"netlist problem.toml {circuit} -o flags.cir --seed 2 --no-ranging --force")
    command(f"kicad problem.toml {circuit} --out drawn --no-ranging --no-pdf --force")
    near(command("solve problem.toml --schematic drawn --json")["x"]["beans"], 1.3)
    boards = command(f"montecarlo problem.toml {circuit} --runs 2 --yield 1 --out m {campaign}")
    assert (boards["schema"], boards["yield"], boards["statuses"]["optimal"]) == (1, 1, 2)
    assert boards["error"]["median"] <= boards["error"]["p90"] <= boards["error"]["max"] < 1e-2
    search = "--tp 1ms --max-tp 1ms --search-runs 1 --runs 2 --yield 0.1 --engine ngspice"
    assert command(f"certify problem.toml {search} --out c {campaign}")["tp"] <= 1e-3
    family = "--family lp --problems authors --margin 0 --runs 1 --yield 0"
    assert command(f"verify {family} --out v {campaign}")["wrong_statuses"] == 0
    codes = command("program problem.toml --vary b --save-board b.json --no-ranging --force --json")
    assert codes["frames"] and codes["readout"]["beans"]["scale"] > 0
    cell = command("response problem.toml --db 1 --degrees 10 --out s --force --json")["cells"][0]
    one = f"response problem.toml --cell {cell['cell']} --input {cell['input']} --json"
    assert command(f"{one} --measured s/{cell['cell']}.s2p")["measured"]["passed"]
    for machine in ("that --units 8", "fpaa --chips 16"):
        found = command(f"{machine} problem.toml --tp 200ms --seed 1 --out {machine[:4]}2 --json")
        assert found["status"] == "optimal" and found["needs"]
    # The paper's experiment is long, so it is only taken as far as its last refusal.
    command("paper --out p --quick --seed 1 --jobs 1 --force --engine ideal", 2)
    command("solve missing.toml", 2)


if __name__ == "__main__":
    for part in (problems, flows, cells, functions, commands):
        part()
    print("all done")
