"""One cold solve by each digital solver, at default settings, timed by the solver's own clock.

DAQP      `solve_time`: the active-set iterations and the recovery of x. It leaves out factorising
          Q, and also bringing the new cost and limits into that factor's coordinates, which a
          controller would do at every sample.
Clarabel  Its `solve` timer: the starting point and the interior-point iterations. It leaves out
          presolve, equilibration and the symbolic factorisation, which its `solve_time` includes.
HiGHS     `getRunTime` over `run`: all but loading the model, and so with its presolve and its
          factorisations, for which it has no separate clock.
"""

import os
import re
import tempfile
from collections.abc import Callable
from typing import NamedTuple

import clarabel
import daqp
import highspy
import numpy as np
from scipy import sparse

from tpcert.problems.problem import Problem
from tpcert.verification.oracle import conic

_SECONDS = {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0}
_DAQP_EQUALITY = 5


class Solved(NamedTuple):
    seconds: float
    x: np.ndarray | None  # None if it found no optimum


Solve = Callable[[], Solved]


def with_daqp(problem: Problem) -> Solve:
    upper = np.append(problem.upper, problem.row_upper).clip(max=1e30)
    lower = np.append(problem.lower, problem.row_lower).clip(min=-1e30)
    sign, senses = _sign(problem), np.where(lower == upper, _DAQP_EQUALITY, 0).astype(np.intc)
    quadratic, rows = sign * problem.curved.quadratic.toarray(), problem.matrix.toarray()

    def solve() -> Solved:
        # DAQP writes its active set into `senses`, which would warm the next start.
        x, _, flag, info = daqp.solve(
            quadratic, sign * problem.cost, rows, upper, lower, senses.copy()
        )
        return Solved(info["solve_time"], x if flag > 0 else None)

    return solve


def with_clarabel(problem: Problem) -> Solve:
    program = conic.lift(problem)
    assert all(cone.kind == "exponential" for cone in program.cones)
    equal, unequal = program.rows[program.equality], program.rows[~program.equality]
    cones = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(unequal))]
    cones += [clarabel.ExponentialConeT() for _ in program.cones]
    members = np.vstack([-equal, -unequal, *(cone.members for cone in program.cones)])
    quadratic = sparse.csc_matrix(np.triu(program.quadratic))
    data = quadratic, program.cost, sparse.csc_matrix(-members[:, :-1]), members[:, -1], cones
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solver = clarabel.DefaultSolver(*data, settings)

    def solve() -> Solved:
        found = solver.solve()
        time, unit = re.search(
            r"^solve : ([\d.]+)(\w+)", _printed(solver.print_timers), re.M
        ).groups()
        solved = found.status in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
        x = np.array(found.x[: len(problem.variables)])
        return Solved(float(time) * _SECONDS[unit], x if solved else None)

    return solve


def with_highs(problem: Problem) -> Solve:
    model, matrix, sign = highspy.HighsModel(), sparse.csc_matrix(problem.matrix), _sign(problem)
    lp = model.lp_
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = sign * problem.cost, problem.lower, problem.upper
    lp.row_lower_, lp.row_upper_ = problem.row_lower, problem.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    if problem.curved:
        triangle, hessian = sparse.tril(problem.curved.quadratic, format="csc"), model.hessian_
        hessian.dim_, hessian.start_ = triangle.shape[0], triangle.indptr
        hessian.index_, hessian.value_ = triangle.indices, sign * triangle.data
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)

    def solve() -> Solved:
        highs.passModel(model)  # which discards the last basis
        before = highs.getRunTime()
        highs.run()
        seconds = highs.getRunTime() - before
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Solved(seconds, np.array(highs.getSolution().col_value) if solved else None)

    return solve


SOLVERS = {
    "LP": {"Clarabel": with_clarabel, "HiGHS": with_highs},
    "QP": {"DAQP": with_daqp, "Clarabel": with_clarabel, "HiGHS": with_highs},
    "NLP": {"Clarabel": with_clarabel},
}


def _sign(problem: Problem) -> float:
    return -1.0 if problem.maximize else 1.0


def _printed(function: Callable[[], object]) -> str:
    """What compiled code writes to standard output."""
    with tempfile.TemporaryFile("w+", encoding="utf-8") as file:
        usual = os.dup(1)
        os.dup2(file.fileno(), 1)
        try:
            function()
        finally:
            os.dup2(usual, 1)
            os.close(usual)
        file.seek(0)
        return file.read()
