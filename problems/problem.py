"""A convex problem in the user's own variables and units."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from tpcert.errors import InputError
from tpcert.problems import coercion
from tpcert.problems.arrays import Sparse, Vector
from tpcert.problems.assembly import Constraints, assemble
from tpcert.problems.curved import Curved
from tpcert.problems.data import ProblemData
from tpcert.problems.expression import Operand, Variable
from tpcert.problems.validation import validate


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(ProblemData):
    """Minimise (or maximise) cost·x + curved(x) + constant, subject to

    row_lower ≤ matrix x + curved_rows(x) ≤ row_upper   and   lower ≤ x ≤ upper.

    Making one that is malformed or not convex raises InputError. Limits that cross are allowed:
    they make the problem infeasible.
    """

    def __post_init__(self) -> None:
        validate(self)

    @staticmethod
    def lp(
        c: ArrayLike,
        A_ub: ArrayLike | Sparse | None = None,
        b_ub: ArrayLike | None = None,
        A_eq: ArrayLike | Sparse | None = None,
        b_eq: ArrayLike | None = None,
        bounds: Any = (0, None),
        *,
        maximize: bool = False,
        constant: float = 0.0,
        names: Iterable[str] | None = None,
        name: str = "problem",
    ) -> Problem:
        """Minimise c·x with A_ub x ≤ b_ub and A_eq x = b_eq, as scipy.optimize.linprog does.

        `bounds` is one (min, max) pair or one for each variable, with None for no bound.
        The default is x ≥ 0. Rows are named c1, c2, … with the inequalities first.
        """
        size = len(coercion.as_vector(c, "c"))
        return Problem.qp(
            sparse.csr_array((size, size)), c, A_ub, b_ub, A_eq, b_eq, bounds,
            maximize=maximize, constant=constant, names=names, name=name,
        )  # fmt: skip

    @staticmethod
    def qp(
        Q: ArrayLike | Sparse,
        c: ArrayLike,
        A_ub: ArrayLike | Sparse | None = None,
        b_ub: ArrayLike | None = None,
        A_eq: ArrayLike | Sparse | None = None,
        b_eq: ArrayLike | None = None,
        bounds: Any = (0, None),
        *,
        maximize: bool = False,
        constant: float = 0.0,
        names: Iterable[str] | None = None,
        name: str = "problem",
    ) -> Problem:
        """Minimise ½ xᵀQx + c·x for a symmetric Q. The rest is as in `lp`, x ≥ 0 included."""
        cost = coercion.as_vector(c, "c")
        size = len(cost)
        variables = tuple(f"x{j + 1}" for j in range(size)) if names is None else tuple(names)
        if len(variables) != size:
            raise InputError(f"names has {len(variables)} entries, but c has {size}")
        inequalities, limits = coercion.as_rows(A_ub, b_ub, "ub", size)
        equalities, targets = coercion.as_rows(A_eq, b_eq, "eq", size)
        lower, upper = coercion.as_bounds(bounds, size)
        return Problem(
            variables=variables,
            lower=lower,
            upper=upper,
            cost=cost,
            curved=Curved(coercion.as_symmetric(Q, "Q", size)),
            constant=coercion.as_number(constant, "constant"),
            maximize=bool(maximize),
            rows=tuple(f"c{i + 1}" for i in range(len(limits) + len(targets))),
            matrix=sparse.csr_array(sparse.vstack([inequalities, equalities])),
            row_lower=np.concatenate([np.full(len(limits), -np.inf), targets]),
            row_upper=np.concatenate([limits, targets]),
            name=name,
        )

    @staticmethod
    def nlp(
        *,
        minimize: Operand | str | None = None,
        maximize: Operand | str | None = None,
        subject_to: Constraints = (),
        variables: Iterable[Variable] = (),
        name: str = "problem",
    ) -> Problem:
        """A problem from expressions; it may turn out to be an LP or a QP.

        `subject_to` is a list, or a mapping from names to constraints. Strings are parsed, and may
        use the names in `variables`. Those come first; others follow in the order they were made.
        """
        objective = maximize if minimize is None else minimize
        if objective is None or (minimize is not None and maximize is not None):
            raise InputError("give exactly one of minimize and maximize")
        return Problem(**vars(assemble(objective, minimize is None, subject_to, variables, name)))

    @property
    def kind(self) -> str:
        """'lp', 'qp' or 'nlp'."""
        if self.curved_rows or self.curved.terms:
            return "nlp"
        return "qp" if self.curved else "lp"

    def objective(self, x: Vector) -> float:
        return float(self.cost @ x) + self.curved.value(x) + self.constant

    def activity(self, x: Vector) -> Vector:
        """The value of each constraint's left-hand side."""
        values: Vector = self.matrix @ x
        for row, curved in self.curved_rows.items():
            values[row] += curved.value(x)
        return values
