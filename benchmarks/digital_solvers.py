"""The simulated circuit's certified Tp and energy, against digital solvers on the same problems.

The problems are the authors' first of each family. A digital time is the CPU time of a set-up and a
cold solve at default settings, called from Python with the arrays ready. Tp leaves out reset,
ranging, and converting the data and the answer.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import clarabel
import daqp
import highspy
import numpy as np
from _measuring import print_header, print_row, written
from scipy import sparse

from tpcert.problems.families import FAMILIES, authors_problem
from tpcert.problems.problem import Problem
from tpcert.problems.units import quantity
from tpcert.verification.oracle import conic
from tpcert.verification.oracle.judge import judge

Solve = Callable[[], Any]  # gives x, and perhaps further variables after it
ROUNDS, CALLS = 5, 200


def with_clarabel(problem: Problem) -> Solve:
    program = conic.lift(problem)  # these families have no equality, and no other kind of cone
    cones = [clarabel.NonnegativeConeT(len(program.rows))]
    cones += [clarabel.ExponentialConeT() for _ in program.cones]
    members = np.vstack([-program.rows, *(cone.members for cone in program.cones)])
    quadratic = sparse.csc_matrix(np.triu(program.quadratic))
    data = quadratic, program.cost, sparse.csc_matrix(-members[:, :-1]), members[:, -1], cones
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    return lambda: clarabel.DefaultSolver(*data, settings).solve().x


def with_highs(problem: Problem) -> Solve:
    model, matrix = highspy.HighsModel(), sparse.csc_matrix(problem.matrix)
    lp = model.lp_
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = problem.cost, problem.lower, problem.upper
    lp.row_lower_, lp.row_upper_ = problem.row_lower, problem.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    if problem.curved:
        triangle, hessian = sparse.tril(problem.curved.quadratic, format="csc"), model.hessian_
        hessian.dim_, hessian.start_ = triangle.shape[0], triangle.indptr
        hessian.index_, hessian.value_ = triangle.indices, triangle.data
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)

    def solve() -> Any:
        highs.passModel(model)  # which discards the last basis
        highs.run()
        return highs.getSolution().col_value

    return solve


def with_daqp(problem: Problem) -> Solve:
    upper = np.append(problem.upper, problem.row_upper).clip(max=1e30)
    lower = np.append(problem.lower, problem.row_lower).clip(min=-1e30)
    quadratic, cost = problem.curved.quadratic.toarray(), problem.cost.copy()
    data = quadratic, cost, problem.matrix.toarray(), upper, lower, np.zeros(len(upper), np.intc)
    return lambda: daqp.solve(*data)[0]


SOLVERS = {
    "lp": {"HiGHS": with_highs, "Clarabel": with_clarabel},
    "qp": {"HiGHS": with_highs, "Clarabel": with_clarabel, "DAQP": with_daqp},
    "nlp": {"Clarabel": with_clarabel},
}


def seconds_a_call(solve: Solve) -> float:
    rounds = []
    for _ in range(ROUNDS):
        start = time.process_time()
        for _ in range(CALLS):
            solve()
        rounds.append((time.process_time() - start) / CALLS)
    return float(np.median(rounds))


def certified(problem: Problem, share: float) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        words = [
            "certify",
            written(problem, folder),
            "--yield",
            share,
            "--out",
            Path(folder, "out"),
        ]
        command = [sys.executable, "-m", "tpcert", *map(str, words), "--json"]
        run = subprocess.run(command, capture_output=True, text=True)
    if not run.stdout:
        sys.exit(run.stderr)
    return dict(json.loads(run.stdout))


def compare(family: str, share: float) -> None:
    problem, name = authors_problem(family, 0), family.upper()
    truth, report = judge(problem), certified(problem, share)
    if tp := report["tp"]:
        error, energy = (
            f"{report['error']['median']:.0e}",
            quantity(report["energy"]["median"], "J"),
        )
        print_row(name, f"circuit, {report['runs']} boards", quantity(tp, "s"), 1, error, energy)
    else:
        print_row(name, "circuit", "no certificate", "", "", report["verdict"])
    for solver, prepare in SOLVERS[family].items():
        solve = prepare(problem)
        error, seconds = truth.error(solve()[: len(problem.variables)]), seconds_a_call(solve)
        ratio = f"{seconds / tp:.2g}" if tp else ""
        print_row(name, solver, quantity(seconds, "s"), ratio, f"{error:.0e}", "not measured")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--yield", dest="share", type=float, default=0.99, help="to certify")
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    arguments = parser.parse_args()
    print_header("Problem", "Solver", "Time", "In Tp", "Error", "Energy")
    for family in arguments.families:
        compare(family, arguments.share)


if __name__ == "__main__":
    main()
