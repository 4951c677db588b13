"""tpcert as a custom solver for CVXPY's linear and quadratic programs."""

import inspect
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from tpcert.api import solve
from tpcert.errors import InputError, ToolError
from tpcert.problems.arrays import Vector
from tpcert.problems.bound_rows import BoundRows, find_bounds
from tpcert.problems.coercion import as_symmetric
from tpcert.problems.curved import Curved
from tpcert.problems.problem import Problem
from tpcert.problems.scaling import largest
from tpcert.reports.text import describe
from tpcert.verification.checks.uncertainty import NOTABLE
from tpcert.verification.planning.result import Result

try:
    from cvxpy import settings
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
except ImportError as error:
    raise ToolError(f"CvxpySolver needs CVXPY: install tpcert[cvxpy] ({error})") from error

_OPTIONS = tuple(inspect.signature(solve).parameters)[1:]
_NO_OPTIMUM = {"infeasible": settings.INFEASIBLE, "unbounded": settings.UNBOUNDED}


@dataclass(frozen=True, eq=False)
class _Solved:
    problem: Problem
    rows: BoundRows
    names: dict[str, str]  # CVXPY's, for the problem's
    result: Result
    seconds: float


class CvxpySolver(QpSolver):  # type: ignore[misc]
    """For `problem.solve(solver=CvxpySolver(tp="10ms"))`, with the options of `tpcert.solve`.

    An inconclusive run raises CVXPY's SolverError. After any other, tpcert's own Result is
    `problem.solver_stats.extra_stats`.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options = _known(options)

    def name(self) -> str:
        return "TPCERT"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: Any) -> str:
        return "@misc{tpcert, title = {tpcert}}"

    def can_solve(self, problem_form: Any) -> bool:
        # CVXPY's own refusal would not say why.
        if not super().can_solve(problem_form):
            raise SolverError(
                "tpcert takes only linear and quadratic programs from CVXPY, and this problem needs"
                " a cone (a 2-norm, a quadratic constraint, exp, log or a semidefinite matrix)."
                " State smooth convex terms with tpcert.Problem.nlp instead."
            )
        return True

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse_data = super().apply(problem)
        # The Result holds the whole objective, so the constant has to go with it.
        return {**data, settings.OFFSET: inverse_data[settings.OFFSET]}, inverse_data

    def solve_via_data(
        self,
        data: Mapping[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: Mapping[str, Any],
        solver_cache: Any = None,
    ) -> _Solved:
        """A circuit always starts from reset, so there is no warm start."""
        ours = {name: value for name, value in solver_opts.items() if name != "use_quad_obj"}
        problem, rows = _problem_from(data)
        started = time.perf_counter()
        result = solve(problem, **{**self._options, **_known(ours)})
        if verbose:
            print(describe(result))
        return _Solved(
            problem, rows, _names(data[settings.PARAM_PROB]), result, time.perf_counter() - started
        )

    def invert(self, solution: _Solved, inverse_data: Any) -> Any:
        problem, result = solution.problem, solution.result
        stats = {settings.SOLVE_TIME: solution.seconds, settings.EXTRA_STATS: result}
        if result.status in _NO_OPTIMUM:
            return failure_solution(_NO_OPTIMUM[result.status], stats)
        if result.status != "optimal" or result.x is None or result.duals is None:
            reason = re.sub(r"\bx\d+\b", lambda x: solution.names.get(x[0], x[0]), result.reason)
            raise SolverError(f"tpcert was inconclusive: {reason}")
        x = np.array([result.x[name] for name in problem.variables])
        # tpcert's dual is the objective's change per unit of right-hand side: minus CVXPY's.
        of_kept = -np.array([result.duals[name] for name in problem.rows])
        y = solution.rows.multipliers(of_kept, problem.cost + problem.curved.gradient(x))
        duals = _by_constraint(y, [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]])
        primal = {inverse_data[self.VAR_ID]: x}
        # A CVXPY user sees the status, and seldom the reason or the bars.
        bar = max(result.uncertainty.x.values(), default=0.0) if result.uncertainty else 0.0
        wide = bar > NOTABLE * largest(x) and "Uncertain by" in result.reason
        status = settings.OPTIMAL_INACCURATE if wide else settings.OPTIMAL
        return Solution(status, result.objective, primal, duals, stats)


def _known(options: dict[str, Any]) -> dict[str, Any]:
    for name in options:
        if name not in _OPTIONS:
            raise InputError(f"unknown option {name!r}; choose from {', '.join(_OPTIONS)}")
    return options


def _problem_from(data: Mapping[str, Any]) -> tuple[Problem, BoundRows]:
    """From CVXPY's form: minimise ½ xᵀPx + q·x + offset with Ax = b and Fx ≤ g."""
    limits = np.concatenate([data[settings.B], data[settings.G]])
    equality = np.arange(len(limits)) < len(data[settings.B])
    rows = find_bounds(sparse.vstack([data[settings.A], data[settings.F]]), limits, equality)
    quadratic, kept = data[settings.P], rows.kept
    problem = Problem(
        variables=tuple(f"x{j + 1}" for j in range(len(rows.lower))),
        lower=rows.lower,
        upper=rows.upper,
        cost=np.asarray(data[settings.Q], dtype=float),
        curved=Curved(as_symmetric((quadratic + quadratic.T) / 2, "P", len(rows.lower))),
        constant=float(data[settings.OFFSET]),
        rows=tuple(f"c{i + 1}" for i in kept),
        matrix=rows.matrix[kept],
        row_lower=np.where(equality, limits, -np.inf)[kept],
        row_upper=limits[kept],
        name="cvxpy",
    )
    return problem, rows


def _names(program: Any) -> dict[str, str]:
    names = {}
    for variable in program.variables:
        first = program.var_id_to_col[variable.id]
        for index in range(variable.size):
            place = ", ".join(map(str, np.unravel_index(index, variable.shape or 1, order="F")))
            names[f"x{first + index + 1}"] = variable.name() + f"[{place}]" * bool(variable.shape)
    return names


def _by_constraint(y: Vector, constraints: list[Any]) -> dict[int, Vector | float]:
    duals: dict[int, Vector | float] = {}
    start = 0
    for constraint in constraints:
        part = y[start : start + constraint.size]
        duals[constraint.id] = part if constraint.shape else float(part[0])
        start += constraint.size
    return duals
